# Three of four lose their memory, without disks, before the voter has heard that one was replaced.
plant: {model: heater, report_every: 3.3s}
disks: false
replicas: 8
tolerate: 1
kernel: true
period: 100ms
periods: 51
seed: 1405094
faults:
  - {at: 38, target: "r4", kind: lie}
  - {at: 43, target: "r2", kind: corrupt}
  - {at: 43, target: "r4", kind: corrupt}
  - {at: 43, target: "r3", kind: corrupt}
