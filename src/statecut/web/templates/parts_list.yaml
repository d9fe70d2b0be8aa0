format: 1
name: New parts list
mission_time: 1000 h

prediction:
  parts: []
