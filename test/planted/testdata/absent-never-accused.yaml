# Found with the bug absent-never-accused. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 7`. Promise broken: finite disagreement.
# "period 40: r1 has offended for more than 10 periods, and is not cut off"
plant: tank
replicas: 3
tolerate: 1
spares: 0
fault_model: emission
period: 100ms
periods: 42
seed: 7
faults:
  - {at: 19, target: "r1", kind: clock, by: -1h0m0s}
