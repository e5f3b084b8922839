# The clocks are a whole period apart. A step of one left one replica suspecting the healthy
# bystander r12, and a liar's accusation then had it cut off.
plant: heater
replicas: 12
tolerate: 1
kernel: true
period: 100ms
periods: 30
seed: 127791
skew: 100ms
faults:
  - {at: 18, until: 22, target: "r3", kind: clock, by: 1h0m0s}
  - {at: 27, target: "r1", kind: split}
