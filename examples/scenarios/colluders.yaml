# Two liars work together, a replica crashes and comes back, and then all memory is lost.
plant: tank
replicas: 7
tolerate: 2
spares: 1
periods: 3000
faults:
  - {at: 100, target: r3, kind: split}
  - {at: 100, target: r6, kind: split}
  - {at: 900, until: 1000, target: r5, kind: crash}
  - {at: 2000, target: all, kind: corrupt}
