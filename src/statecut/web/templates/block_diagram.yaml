format: 1
name: New block diagram
mission_time: 1000 h

components:
  B1: {probability: unknown}

diagrams:
  system:
    label: The system fails
    series: [B1]
