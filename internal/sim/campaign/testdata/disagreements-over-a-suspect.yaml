# A suspicion of r4 that one replica holds alone must not let one faulty relayer cause disagreements with t=1.
plant: tank
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 400
seed: 2718
faults:
  - {at: 0, until: 24, target: "r4", kind: omit}
  - {at: 60, until: 76, target: "r2", kind: lie}
  - {at: 137, target: "r1", kind: babble}
