# Two colluders have no spare that runs. By accusing those spares they took their own
# place in the quarantine, and caused new disagreements after each probation.
plant: heater
replicas: 7
spares: 1
periods: 900
faults:
  - {at: 0, target: r4-s1, kind: crash}
  - {at: 0, target: r6-s1, kind: crash}
  - {at: 40, target: r4, kind: split}
  - {at: 40, target: r6, kind: split}
