# Under a model of one round, an active replica that is cut off but votes has to be waited for.
plant: cstr
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-omission
period: 100ms
periods: 197
seed: 279
faults:
  - {at: 187, target: "r1", kind: skip}
