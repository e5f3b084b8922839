# One of three replicas lies, and another goes back to a checkpoint from before the last report. No reading has two witnesses, so the loop holds and goes safe.
plant: {model: tank, sensors: 1, report_every: 3.5s}
replicas: 3
tolerate: 1
spares: 0
fault_model: consistent-emission
period: 100ms
periods: 64
seed: 2017407
faults:
  - {at: 30, target: "r2", kind: usurp}
  - {at: 42, target: "r3", kind: corrupt}
