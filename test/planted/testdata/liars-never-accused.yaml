# Found with the bug liars-never-accused. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 11`. Promise broken: finite disagreement.
# "period 25: r1 has offended for more than 15 periods, and is not cut off"
plant: tank
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 26
seed: 11
faults:
  - {at: 9, target: "r1", kind: lie}
