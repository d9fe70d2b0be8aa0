format: 1
name: New safety function

components:
  sensors: {vote: 1oo2, beta: 10 %, type: B, lambda_du: 60 FIT, lambda_dd: 450 FIT, lambda_s: 200 FIT, repair_time: 8 h, test_interval: 1 y, source: Illustrative}
  logic: {type: B, lambda_du: 10 FIT, lambda_dd: 900 FIT, lambda_s: 500 FIT, repair_time: 8 h, test_interval: 1 y, source: Illustrative}
  valve: {type: A, lambda_du: 600 FIT, lambda_s: 1200 FIT, repair_time: 8 h, test_interval: 1 y, source: Illustrative}

gates:
  no_trip: {or: [sensors, logic, valve], label: The function fails on demand}

hazards:
  no_trip: no_trip

safety: {standard: iec61511, mode: low_demand, sil: 2}
