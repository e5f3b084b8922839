# A group that has lost its state goes safe, and the voter keeps it there.
plant: tank
replicas: 7
tolerate: 2
spares: 0
period: 100ms
periods: 15
seed: 112164
skew: 95ms
faults:
  - {at: 11, until: 12, target: "r1", kind: crash}
  - {at: 11, until: 12, target: "r6", kind: crash}
  - {at: 11, until: 12, target: "r7", kind: crash}
  - {at: 11, until: 12, target: "r4", kind: crash}
  - {at: 11, until: 12, target: "r2", kind: crash}
