# Setting a clock right is a step too, and costs its process a period.
plant: heater
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 12
seed: 1174
faults:
  - {at: 1, target: "r1", kind: corrupt}
  - {at: 6, until: 9, target: "r1", kind: clock, by: 287ms}
