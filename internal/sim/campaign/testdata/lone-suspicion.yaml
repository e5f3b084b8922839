# A healthy process is cut off on a suspicion left by its own brief fault: a known limit.
plant: cstr
replicas: 4
tolerate: 1
spares: 1
period: 100ms
periods: 163
seed: 221
faults:
  - {at: 157, until: 158, target: "r4", kind: babble}
  - {at: 157, until: 158, target: "r4-s1", kind: babble}
  - {at: 161, target: "r2", kind: split}
