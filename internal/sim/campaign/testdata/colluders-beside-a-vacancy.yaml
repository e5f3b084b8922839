# Three colluders and a vacant slot are more than t faults, so the bound on disagreements lapses.
plant: heater
replicas: 10
tolerate: 3
spares: 0
period: 100ms
periods: 70
seed: 211
faults:
  - {at: 1, until: 10, target: "r10", kind: late}
  - {at: 22, target: "r8", kind: split}
  - {at: 22, target: "r9", kind: split}
  - {at: 22, target: "r5", kind: split}
