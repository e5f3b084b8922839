# After a forge, the primaries take the spares for the active replicas, and the spares the primaries.
plant: tank
replicas: 3
tolerate: 1
spares: 1
fault_model: crash
period: 200ms
periods: 102
seed: 1109663
faults:
  - {at: 30, until: 53, target: "r3", kind: crash}
  - {at: 40, target: "all", kind: forge}
  - {at: 67, target: "all", kind: forge}
  - {at: 73, target: "r2", kind: crash}
  - {at: 91, target: "all", kind: forge}
