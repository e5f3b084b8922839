# Shrunk from `ballast sim --campaign 1 --seed 279`. Promise broken: finite disagreement.
# "period 195: there are more disagreements than the 0 that these faults can cause"
plant: cstr
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-omission
period: 100ms
periods: 197
seed: 279
faults:
  - {at: 187, target: "r1", kind: skip}
