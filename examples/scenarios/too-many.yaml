# Two of four replicas go down. The heater holds, goes safe, and resumes by itself.
plant: heater
replicas: 4
tolerate: 1
periods: 600
faults:
  - {at: 100, until: 300, target: r1, kind: crash}
  - {at: 150, until: 300, target: r2, kind: crash}
