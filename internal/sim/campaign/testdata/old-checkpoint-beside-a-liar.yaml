# A restart has one recent checkpoint, one old one and a liar to go by. No old reading may get a new date.
plant: {model: heater, sensors: 2, report_every: 2.2s}
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 2764
seed: 301177
skew: 2ms
faults:
  - {at: 2549, until: 2646, target: "r2", kind: slow}
  - {at: 2666, target: "r3", kind: lie}
  - {at: 2695, until: 2751, target: "r4", kind: disk}
  - {at: 2748, until: 2749, target: "all", kind: crash}
  - {at: 2748, until: 2751, target: "r1", kind: crash}
  - {at: 2748, until: 2750, target: "r2", kind: crash}
