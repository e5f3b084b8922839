# A kernel of four decides for sixteen. Bystanders take the place of a liar, and of one that dies.
plant: tank
replicas: 16
tolerate: 1
kernel: true
periods: 400
faults:
  - {at: 100, target: r2, kind: lie}
  - {at: 200, target: r6, kind: crash}
