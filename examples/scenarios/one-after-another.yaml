# Every primary fails for good, and a sensor too. The spares keep an unstable reactor under control.
plant: cstr
replicas: 4
tolerate: 1
spares: 1
periods: 1200
faults:
  - {at: 100, target: r1, kind: lie}
  - {at: 300, target: r2, kind: crash}
  - {at: 500, target: r3, kind: equivocate}
  - {at: 700, target: r4, kind: babble}
  - {at: 900, target: "sensor:t2", kind: drift}
