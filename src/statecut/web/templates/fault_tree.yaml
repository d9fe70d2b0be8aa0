format: 1
name: New fault tree
mission_time: 1000 h

gates:
  top: {or: [], label: The system fails}

hazards:
  top: top
