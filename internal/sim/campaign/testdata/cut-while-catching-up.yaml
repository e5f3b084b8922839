# A process is cut off while it is still setting its clock after a fault.
plant: tank-nmp
replicas: 6
tolerate: 1
spares: 0
period: 100ms
periods: 31
seed: 2115
skew: 100ms
faults:
  - {at: 21, until: 26, target: "r6", kind: clock, by: 261ms}
  - {at: 24, target: "r6", kind: corrupt}
