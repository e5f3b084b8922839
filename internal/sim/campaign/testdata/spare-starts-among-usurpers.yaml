# A spare starts just after the voter's announcement, and two replaced liars claim their slots.
plant: cstr
disks: false
replicas: 3
tolerate: 1
spares: 1
fault_model: signed
period: 100ms
periods: 78
seed: 202789
skew: 11ms
faults:
  - {at: 27, target: "r1", kind: usurp}
  - {at: 49, target: "r2", kind: usurp}
  - {at: 71, until: 75, target: "r3-s1", kind: crash}
