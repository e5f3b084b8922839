# Two of three active replicas lose their memory late in a period. They must count the report of the third, a spare that their own rosters do not name.
plant: {model: tank, time_scale: 1}
disks: false
replicas: 3
tolerate: 1
spares: 1
fault_model: consistent-omission
period: 2s
periods: 45
seed: 2001125
skew: 300ms
faults:
  - {at: 21, target: "r2", kind: corrupt}
  - {at: 24, target: "r1", kind: crash}
  - {at: 37, target: "r3", kind: corrupt}
  - {at: 37, target: "r2", kind: corrupt}
