# Found with the bug no-king. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 173`. Promise broken: stabilization.
# "period 16: the healthy replicas still differ 10 periods after a corruption"
plant: {model: tank, sensors: 1}
replicas: 4
tolerate: 1
spares: 1
period: 200ms
periods: 18
seed: 173
skew: 30ms
faults:
  - {at: 6, target: "r3", kind: forge}
  - {at: 6, target: "r3-s1", kind: forge}
  - {at: 7, target: "r4", kind: forge}
  - {at: 7, target: "r3", kind: forge}
