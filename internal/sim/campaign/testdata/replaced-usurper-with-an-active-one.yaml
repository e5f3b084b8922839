# r1 has been replaced when r2 joins its claim to the old membership. The two were
# t+1 slots, so r1 became active again, and their commands were voted.
plant: heater
spares: 1
periods: 200
faults:
  - {at: 30, target: r1, kind: usurp}
  - {at: 100, target: r2, kind: usurp}
