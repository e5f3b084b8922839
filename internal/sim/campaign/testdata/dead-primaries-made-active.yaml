# A group that has lost its roster makes two dead primaries active, and takes a while to replace them.
plant: heater
replicas: 3
tolerate: 1
spares: 1
fault_model: omission
early_stopping: false
period: 200ms
periods: 30
seed: 118278
faults:
  - {at: 1, until: 13, target: "r1", kind: skip}
  - {at: 14, target: "r2", kind: crash}
  - {at: 15, target: "r1", kind: crash}
  - {at: 15, until: 16, target: "r1-s1", kind: crash}
  - {at: 16, until: 17, target: "r3", kind: crash}
