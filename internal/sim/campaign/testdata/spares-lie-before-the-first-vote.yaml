# Spares in two of three slots claim to be a running group before the voter follows anyone. They count as faulty slots.
plant: cstr
replicas: 3
tolerate: 1
spares: 1
fault_model: signed
period: 100ms
periods: 3
seed: 2065191
faults:
  - {at: 0, target: "r3-s1", kind: usurp}
  - {at: 1, target: "r1-s1", kind: usurp}
