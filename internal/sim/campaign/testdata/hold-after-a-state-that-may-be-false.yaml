# The hold still runs from the last command when the group has agreed on a state that may be false.
plant: {model: tank, sensors: 1, report_every: 3.8s}
replicas: 7
tolerate: 2
spares: 0
period: 100ms
periods: 36
seed: 1107240
skew: 86ms
faults:
  - {at: 29, target: "r2", kind: clock, by: 10s}
  - {at: 30, until: 31, target: "all", kind: crash}
  - {at: 30, until: 32, target: "r6", kind: crash}
  - {at: 30, target: "r3", kind: usurp}
