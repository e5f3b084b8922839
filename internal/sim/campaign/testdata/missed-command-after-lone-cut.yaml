# A cut on an old suspicion must not cost the quorum.
plant: cstr
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 31
seed: 4039
faults:
  - {at: 0, until: 14, target: "r4", kind: omit}
  - {at: 15, until: 25, target: "r2", kind: omit}
  - {at: 26, target: "r3", kind: equivocate}
