# At a period of a minute a probation is two periods, which an equivocating spare can pass by chance.
plant: {model: tank, time_scale: 0.03333333333333333}
replicas: 3
tolerate: 1
spares: 1
fault_model: signed
period: 1m0s
periods: 34
seed: 442468
faults:
  - {at: 4, target: "r1-s1", kind: equivocate}
  - {at: 7, target: "r2-s1", kind: equivocate}
  - {at: 30, target: "r2", kind: split}
