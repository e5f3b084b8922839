# Four processes start afresh within a period, hear only each other, and must not command the safe value.
plant: tank
disks: false
replicas: 5
tolerate: 1
spares: 1
period: 100ms
periods: 15
seed: 1502785
faults:
  - {at: 13, target: "r1", kind: corrupt}
  - {at: 13, target: "r3", kind: corrupt}
  - {at: 13, target: "r4-s1", kind: corrupt}
  - {at: 13, target: "r2-s1", kind: corrupt}
  - {at: 13, target: "r5-s1", kind: skip}
