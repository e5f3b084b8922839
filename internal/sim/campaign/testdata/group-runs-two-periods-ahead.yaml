# Two wrong clocks take the group's time with them. The judge has to see the steps that the law takes then.
plant: heater
replicas: 4
tolerate: 1
spares: 0
period: 100ms
periods: 20
seed: 5202148
skew: 7ms
faults:
  - {at: 9, until: 13, target: "r4", kind: clock, by: 245ms}
  - {at: 9, until: 13, target: "r1", kind: clock, by: 225ms}
