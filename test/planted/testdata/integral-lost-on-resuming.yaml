# Found with the bug integral-lost-on-resuming. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 2`. Promise broken: continuity.
# "period 13: level1 carried on with an integral of -0.0154912, though it had -0.011033 to 0.0103112"
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 15
seed: 2
faults:
  - {at: 12, until: 13, target: "r4", kind: crash}
  - {at: 12, until: 13, target: "r3", kind: crash}
