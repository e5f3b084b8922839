# Found with the bug maximum-of-the-states. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 2`. Promise broken: continuity.
# "period 1872: level1 carried on with an integral of 5.37734, though it had -0.256439 to -0.230509"
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 1874
seed: 2
faults:
  - {at: 1777, until: 1848, target: "r4", kind: crash}
  - {at: 1849, target: "r4", kind: equivocate}
  - {at: 1870, target: "r3", kind: corrupt}
  - {at: 1870, target: "r4", kind: corrupt}
  - {at: 1870, target: "r1", kind: corrupt}
