# A forged correction of the clock must be dropped at once, and not worked off by small steps.
plant: cstr
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 950
seed: 1707178
faults:
  - {at: 13, until: 287, target: "r3", kind: slander}
  - {at: 425, until: 520, target: "r1", kind: skip}
  - {at: 938, target: "r4", kind: slander}
  - {at: 939, target: "r2", kind: forge}
  - {at: 939, target: "r3", kind: forge}
  - {at: 939, target: "r1", kind: forge}
