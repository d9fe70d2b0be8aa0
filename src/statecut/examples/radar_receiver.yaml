# The receiver of a surveillance radar. A detected failure only changes over to the standby radar, so a failure
# is hazardous when the monitor, whose own failure is latent, has failed too.
# The FHA and its objective are from N. Gevak (ed.), MSTU CA, 2025. All rates and intervals are illustrative.
format: 1
name: Radar receiver
mission_time: 8 h
document: {number: RR-SSA-001, revision: A, author: Safety engineering, paper: A4}

fha: radar_fha.csv
safety:
  standard: arp4761
  flight_time: 8 h   # one watch
  objectives: {major: 1e-6}

fmes:
  - {event: chirp_unit, item: Conversion and filtering unit, mode: Local oscillator stops, rate: 12 FPMH, effect: No chirp}
  - {event: chirp_unit, item: Conversion and filtering unit, mode: Delay line opens, rate: 9 FPMH}

components:
  monitor: {rate: 2e-5 /h, test_interval: 2000 h, label: Built-in monitor, tags: [cabinet 2], source: Illustrative}
  low_beam: {rate: 15 FPMH, label: Low-beam RF amplifier}
  high_beam: {rate: 15 FPMH, label: High-beam RF amplifier}
  preamplifier: {rate: 6 FPMH, label: IF preamplifier}
  if_amplifier: {rate: 8 FPMH, label: IF amplifier}
  filters: {rate: 3 FPMH, label: Narrow-band filters}
  attenuator: {rate: 5 FPMH, label: Sensitivity time control}
  amplitude: {rate: 10 FPMH, label: Amplitude channel, tags: [cabinet 2]}
  phase: {rate: 14 FPMH, label: Phase channel, tags: [cabinet 2]}

hazards:
  undetected_amplification: monitor and (low_beam or high_beam)
  undetected_conversion: monitor and (preamplifier or if_amplifier)
  undetected_suppression: monitor and (filters or attenuator)
  undetected_chirp: monitor and chirp_unit
  undetected_video: monitor and (amplitude or phase)
