format: 1
name: New FMEA
mission_time: 1000 h

fmea:
  rows: []
