# Shrunk from `ballast sim --campaign 1 --seed 1174`. Promise broken: stabilization.
# "period 10: the healthy replicas still differ 10 periods after a corruption"
plant: heater
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 12
seed: 1174
faults:
  - {at: 1, target: "r1", kind: corrupt}
  - {at: 6, until: 9, target: "r1", kind: clock, by: 287ms}
