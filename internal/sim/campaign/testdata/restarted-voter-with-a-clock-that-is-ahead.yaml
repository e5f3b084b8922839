# A restarted voter's clock is ahead, so the group's commands miss its deadline, and those of five replaced liars do not.
plant: heater
replicas: 7
tolerate: 2
spares: 1
period: 20ms
periods: 110
seed: 1303018
skew: 20ms
faults:
  - {at: 2, target: "r6", kind: usurp}
  - {at: 26, target: "r7", kind: usurp}
  - {at: 49, target: "r3", kind: usurp}
  - {at: 70, target: "r2", kind: usurp}
  - {at: 86, target: "r5", kind: usurp}
  - {at: 103, until: 107, target: "voter", kind: crash}
