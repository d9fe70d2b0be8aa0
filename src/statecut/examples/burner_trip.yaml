# From a board's parts list and a table of returns to a SIL verdict. The board, its effects and the returns are illustrative.
format: 1
name: Burner trip
mission_time: 1 y
parameters:
  place: GF
  cabinet: {value: 45, label: Air temperature in the cabinet in °C}
prediction:
  method: mil-hdbk-217f
  parts: burner_board.csv
  environment: place
  temperature: cabinet
# 'statecut export fmeca burner_trip.yaml --out burner_fmeca.csv' wrote this sheet, and refreshes it.
fmes: burner_fmeca.csv
life_data:
  valves: {file: burner_returns.csv, distribution: exponential, label: Gas valves that failed to close}
components:
  controller: {type: B, test_interval: 1 y, repair_time: 8 h, label: Flame controller}
  valve: {fitted: valves, lambda_s: 500 FIT, type: A, vote: 1oo2, beta: 10 %, test_interval: 1 y, repair_time: 8 h}
hazards:
  no_trip: {when: controller or valve, label: The gas is not shut off when the flame goes out}
safety: {standard: iec61508, mode: low_demand, sil: 2, period: 10 y}
variants:
  outdoors: {parameters: {place: NU, cabinet: 65}}
