# Two restarted replicas miss a survivor's first frame, and must not vote the safe value during the hold.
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
