# Found with the bug mean-in-fusion. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 2`. Promise broken: masking.
# "period 2: sensor level1/a1 is taken to read 14.1346, though it has sent 12.5487 to 12.6215"
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 4
seed: 2
faults:
  - {at: 0, until: 1, target: "r2", kind: skip}
  - {at: 2, target: "r2", kind: equivocate}
