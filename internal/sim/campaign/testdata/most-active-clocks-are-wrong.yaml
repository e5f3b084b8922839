# Two of three active replicas have wrong clocks, and their spares have to take over.
plant: tank-nmp
replicas: 3
tolerate: 1
spares: 1
fault_model: signed
period: 100ms
periods: 114
seed: 39208
faults:
  - {at: 2, target: "r3", kind: clock, by: -1h0m0s}
  - {at: 2, target: "r2", kind: clock, by: -10s}
