# A clock that was two periods ahead is set back. Its replica must not send other readings for the same period.
plant: {model: tank, sensors: 1}
replicas: 5
tolerate: 2
spares: 0
fault_model: timing
period: 20ms
periods: 15
seed: 1202610
skew: 1.4ms
faults:
  - {at: 1, until: 12, target: "r2", kind: clock, by: 5.8ms}
  - {at: 5, until: 12, target: "r5", kind: clock, by: 41.6ms}
