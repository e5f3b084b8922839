# Found with the bug maximum-of-the-states. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 14`. Promise broken: masking.
# "period 541: r2 carries on from a state of level1 that no healthy replica held: 14.1393, outside 7.18616 to 7.18616"
plant: {model: tank-nmp, report_every: 1.7s}
replicas: 3
tolerate: 1
spares: 0
fault_model: signed
period: 100ms
periods: 543
seed: 14
skew: 6ms
faults:
  - {at: 5, until: 202, target: "r3", kind: split}
  - {at: 273, until: 320, target: "r3", kind: babble}
  - {at: 273, until: 320, target: "r1", kind: slow}
  - {at: 342, until: 465, target: "r2", kind: miscommand}
  - {at: 342, until: 465, target: "r2", kind: slander}
  - {at: 455, until: 462, target: "r2", kind: omit}
  - {at: 499, target: "all", kind: corrupt}
  - {at: 511, target: "all", kind: forge}
  - {at: 517, target: "r1", kind: miscommand}
  - {at: 517, target: "r1", kind: slander}
  - {at: 531, target: "all", kind: forge}
  - {at: 539, target: "all", kind: forge}
