# Two active replicas lose their memory, and with it the voter's announcement, just before a replaced liar's slot is king.
plant: cstr
disks: false
replicas: 4
tolerate: 1
spares: 1
period: 100ms
periods: 129
seed: 5303786
faults:
  - {at: 23, target: "all", kind: forge}
  - {at: 62, target: "r3", kind: lie}
  - {at: 125, target: "r4", kind: corrupt}
  - {at: 125, target: "r2", kind: corrupt}
