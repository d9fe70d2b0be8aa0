# Independent repaired units, of which no two neighbours may be down together. The numbers are illustrative.
mission_time: 8760 h
components:
  unit[i in 1..40]: {rate: 1e-5 * (1 + i / 10), repair_time: 10 h}
hazards:
  neighbours: any(unit[j] and unit[j + 1] for j in 1..39)
