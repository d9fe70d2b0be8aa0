# Unlike units in pairs, with one repair crew. The numbers are illustrative.
mission_time: 8760 h
parameters: {n: 40}
state:
  up[i in 1..n]: 1
events:
  fails[i in 1..n]: {when: "up[i] = 1", rate: 1e-5 * (1 + i / 10), then: "up[i] := 0"}
  mended[i in 1..n]: {when: "up[i] = 0", rate: "0.1 / count(up[j] = 0 for j in 1..n)", then: "up[i] := 1"}
hazards:
  pair: any(up[2 * j - 1] = 0 and up[2 * j] = 0 for j in 1..n / 2)
