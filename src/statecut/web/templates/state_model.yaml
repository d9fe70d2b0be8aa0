format: 1
name: New state model
mission_time: 1000 h

parameters:
  lambda: {value: 1e-4 /h, label: Failure rate of one unit, source: Illustrative}
  repair_time: {value: 8 h, label: Mean time to repair, source: Illustrative}

state:
  units: {initial: 2, label: Working units}

events:
  fails: {when: units > 0, rate: units * lambda, then: units := units - 1}
  repaired: {when: units < 2, rate: 1 / repair_time, then: units := units + 1}

hazards:
  down: {when: units = 0, label: No unit works}
