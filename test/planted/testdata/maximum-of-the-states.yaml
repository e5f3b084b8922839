# Found with the bug maximum-of-the-states. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 2`. Promise broken: continuity.
# "period 12: level1 carried on with an integral of 4.99878, though it had -0.0110338 to 0.0103112"
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 14
seed: 2
faults:
  - {at: 1, target: "r1", kind: lie}
  - {at: 10, target: "r4", kind: corrupt}
  - {at: 10, target: "r3", kind: corrupt}
