# Three replicas with signatures mask one that equivocates, and then a corruption of all.
plant: heater
fault_model: signed
replicas: 3
periods: 600
faults:
  - {at: 100, until: 400, target: r2, kind: equivocate}
  - {at: 250, target: all, kind: corrupt}
