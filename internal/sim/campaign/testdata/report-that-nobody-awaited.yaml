# Under a model of one round, the report of a process that was silent must count for all or for none.
plant: heater
replicas: 5
tolerate: 2
spares: 0
fault_model: consistent-omission
period: 20ms
periods: 2158
seed: 124927
skew: 4.6ms
faults:
  - {at: 2091, until: 2149, target: "sensor:temperature/t2", kind: dead}
  - {at: 2102, until: 2103, target: "r3", kind: skip}
  - {at: 2103, target: "r5", kind: crash}
  - {at: 2111, target: "r3", kind: skip}
