# Two dead active replicas are more than t faults, whatever a restarted primary believes.
plant: tank
replicas: 3
tolerate: 1
spares: 1
fault_model: signed
period: 50ms
periods: 90
seed: 108457
faults:
  - {at: 1, until: 6, target: "r1", kind: lie}
  - {at: 17, target: "r2", kind: crash}
  - {at: 17, until: 76, target: "r2-s1", kind: crash}
  - {at: 18, until: 77, target: "r1", kind: crash}
  - {at: 18, target: "r1-s1", kind: crash}
