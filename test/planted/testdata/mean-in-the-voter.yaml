# Found with the bug mean-in-the-voter. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 31`. Promise broken: masking.
# "period 10: the voted command lies outside what the healthy replicas computed"
plant: tank
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-emission
period: 100ms
periods: 12
seed: 31
faults:
  - {at: 5, target: "r1", kind: miscommand}
  - {at: 9, target: "r2", kind: corrupt}
  - {at: 9, target: "r1", kind: corrupt}
