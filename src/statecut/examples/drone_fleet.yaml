# Like units that share pads and a workshop. They are counted, so the answer is exact. The numbers are illustrative.
format: 1
name: Drone fleet
mission_time: 2000 h
parameters:
  drones: 30
  pads: 4
  lambda: {value: 8e-4 /h, label: Failure rate of a drone in flight}
state:
  drone[i in 1..drones]: {values: [flying, charging, grounded], failed: grounded}
conditions:
  pad_is_free: count(drone[j] = charging for j in 1..drones) < pads
events:
  fails[i in 1..drones]: {when: "drone[i] = flying", rate: lambda, then: "drone[i] := grounded"}
  lands[i in 1..drones]: {when: "drone[i] = flying and pad_is_free", rate: 0.8 /h, then: "drone[i] := charging"}
  takes_off[i in 1..drones]: {when: "drone[i] = charging", rate: 1.5 /h, then: "drone[i] := flying"}
  mended[i in 1..drones]:
    when: drone[i] = grounded
    rate: 0.25 / count(drone[j] = grounded for j in 1..drones)
    then: drone[i] := flying
hazards:
  no_cover:
    when: count(drone[j] = grounded for j in 1..drones) >= 6
    label: Too few drones to cover the area
requirements:
  cover: no_cover.probability_by <= 1e-3
