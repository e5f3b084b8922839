# The voter remembers a roster that is not there, and the group's commands come just after its deadline.
plant: tank-nmp
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-value
period: 20ms
periods: 12
seed: 1803062
skew: 4.6ms
faults:
  - {at: 1, target: "r3", kind: crash}
  - {at: 1, target: "all", kind: forge}
