# The primaries return before they were replaced, with a new roster that overlooks absence for a while.
plant: tank
replicas: 3
tolerate: 1
spares: 1
fault_model: consistent-omission
period: 20ms
periods: 142
seed: 470219
faults:
  - {at: 1, until: 68, target: "r3", kind: crash}
  - {at: 1, until: 68, target: "r1", kind: crash}
  - {at: 6, until: 68, target: "r2", kind: crash}
  - {at: 110, target: "r1", kind: crash}
