# In a group of 2t+1 with a slot down, a restarted replica and its peer have different rosters.
plant: heater
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-emission
period: 200ms
periods: 91
seed: 40107
faults:
  - {at: 1, target: "r3", kind: crash}
  - {at: 15, until: 16, target: "r1", kind: crash}
