# In a group of 2t+1, a replaced usurper and an active one make a quorum as the voter restarts.
plant: {model: heater, sensors: 2}
replicas: 3
tolerate: 1
spares: 2
fault_model: signed
period: 100ms
periods: 88
seed: 33046
skew: 11ms
faults:
  - {at: 1, target: "r3", kind: usurp}
  - {at: 20, target: "r1", kind: usurp}
  - {at: 21, until: 25, target: "voter", kind: crash}
