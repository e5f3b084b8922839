# Shrunk from `ballast sim --campaign 1 --seed 1016`. Promise broken: fail safe.
# "period 89: temperature went to its safe value before its hold was over"
plant: heater
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 91
seed: 1016
skew: 1ms
faults:
  - {at: 13, until: 89, target: "r2", kind: crash}
  - {at: 13, until: 89, target: "r1", kind: crash}
