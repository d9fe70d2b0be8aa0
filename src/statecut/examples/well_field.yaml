# Unlike pumps with one repair crew. The chain does not fit, so the answer has proved bounds. The numbers are illustrative.
format: 1
name: Well field
mission_time: 1 y
parameters:
  wells: 16
  repair_time: 6 h
state:
  pump[i in 1..2 * wells]: {values: [running, failed]}
events:
  fails[i in 1..2 * wells]:
    when: pump[i] = running
    rate: 8e-6 * (1 + i / 16)  # the later wells are deeper
    then: pump[i] := failed
  mended[i in 1..2 * wells]:
    when: pump[i] = failed
    rate: 1 / repair_time / count(pump[j] = failed for j in 1..2 * wells)
    then: pump[i] := running
conditions:
  well_is_dry[k in 1..wells]: pump[2 * k - 1] = failed and pump[2 * k] = failed
hazards:
  dry_well: {when: "any(well_is_dry[k] for k in 1..wells)", label: Both pumps of a well are down}
rewards:
  cost: {rate: "if(dry_well, 900, 0)", events: {mended: 400}, label: Lost water and repairs}
requirements:
  supply: dry_well.probability_by <= 1e-3
