# Two of three replicas date a slow sensor's report a period apart, and the third has missed it.
plant: {model: tank-nmp, sensors: 2, report_every: 5s}
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-emission
period: 50ms
periods: 797
seed: 300346
skew: 5.5ms
faults:
  - {at: 16, until: 77, target: "r3", kind: lie}
  - {at: 28, target: "all", kind: forge}
  - {at: 34, target: "all", kind: forge}
  - {at: 199, target: "all", kind: forge}
  - {at: 229, target: "all", kind: forge}
  - {at: 239, target: "all", kind: forge}
  - {at: 264, target: "all", kind: forge}
  - {at: 281, target: "all", kind: forge}
  - {at: 319, target: "all", kind: forge}
  - {at: 482, target: "all", kind: corrupt}
  - {at: 579, until: 711, target: "r1", kind: crash}
  - {at: 589, until: 726, target: "r3", kind: crash}
  - {at: 593, until: 737, target: "r2", kind: crash}
  - {at: 753, until: 754, target: "r3", kind: clock, by: -10s}
  - {at: 794, until: 795, target: "r3", kind: usurp}
