# After an alarm: reject the equipment, run another test, or fly on in a degraded mode.
# The problem follows D. Morozov and S. Chermoshentsev. All numbers are illustrative.
format: 1
name: Built-in test after an alarm in flight
time_unit: s
parameters: {depth: 4}
diagnosis:
  max_tests: depth
  no_fault: 0.10
  losses: {false_reject: 20, missed_failure: 100, time: 1}
  groups:
    supply: {prior: 0.1, essential: true}
    converter: {prior: 0.15, essential: true}
    switch: {prior: 0.05, essential: true}
    meter: {prior: 0.25, essential: false}
    logger: {prior: 0.2, essential: false}
    display: {prior: 0.15, essential: false}
  tests:
    rails: {covers: [supply, meter], time: 1, false_alarm: 0.01}
    loopback: {covers: [converter, switch, logger], time: 2, false_alarm: 0.02}
    reference: {covers: [converter, meter], time: 1.5, false_alarm: 0.01}
    readback: {covers: [logger, display], time: 0.5, false_alarm: 0.05}
variants:
  two_circuits:   # the test of the rails has a better circuit for the supply than for the meter
    diagnosis:
      tests:
        rails: {covers: [supply, meter], time: 1, essential_reliability: 0.999, monitoring_reliability: 0.98}
