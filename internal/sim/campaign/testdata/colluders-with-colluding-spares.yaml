# Four liars in two slots take turns, to push each other out of quarantine.
plant: heater
replicas: 7
tolerate: 2
spares: 1
period: 20ms
periods: 126
seed: 22256
faults:
  - {at: 8, target: "r5-s1", kind: split}
  - {at: 8, target: "r2-s1", kind: split}
  - {at: 8, target: "r2", kind: split}
  - {at: 8, target: "r5", kind: split}
