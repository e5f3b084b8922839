# All are corrupted just after a switch-over, and return to the roster before it. They must not wait for the voter to fall silent.
plant: {model: cstr, sensors: 2}
replicas: 3
tolerate: 1
spares: 1
fault_model: crash
early_stopping: false
period: 100ms
periods: 87
seed: 5206557
faults:
  - {at: 38, target: "r3", kind: crash}
  - {at: 42, target: "all", kind: corrupt}
  - {at: 54, target: "all", kind: corrupt}
  - {at: 79, target: "all", kind: corrupt}
