# In a group of 2t+1, a healthy replica is silent for a moment while another lies.
plant: heater
replicas: 3
tolerate: 1
spares: 0
fault_model: signed
period: 200ms
periods: 77
seed: 37361
faults:
  - {at: 12, target: "r2", kind: corrupt}
  - {at: 12, target: "r3", kind: usurp}
