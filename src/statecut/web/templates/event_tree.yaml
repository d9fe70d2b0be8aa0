format: 1
name: New event tree
time_unit: y
mission_time: 1 y

components:
  E1: {probability: unknown}

event_trees:
  initiator:
    barriers:
      barrier1: E1
    sequences:
      S1: {works: [barrier1], end: safe}
      S2: {fails: [barrier1], end: damage}
