# Two of four lose their memory, and so the period its quorum. They must not take a replaced liar for active.
plant: tank
disks: false
replicas: 4
tolerate: 1
spares: 1
fault_model: signed
period: 100ms
periods: 339
seed: 462462
skew: 2ms
faults:
  - {at: 324, target: "r3", kind: split}
  - {at: 334, target: "r4", kind: corrupt}
  - {at: 334, target: "r2", kind: corrupt}
