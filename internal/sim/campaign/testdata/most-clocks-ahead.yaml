# Two of three clocks take the group, and its voter, more than a period ahead.
plant: tank
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-emission
period: 200ms
periods: 310
seed: 104450
skew: 22ms
faults:
  - {at: 21, until: 184, target: "r1", kind: slow}
  - {at: 296, target: "r2", kind: clock, by: 558ms}
  - {at: 299, target: "r3", kind: clock, by: 242ms}
