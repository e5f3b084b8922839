# Three of four restart without disks, and a command is voted before they have agreed on a state.
plant: {model: tank-nmp, time_scale: 5}
disks: false
replicas: 4
tolerate: 1
spares: 0
period: 1s
periods: 218
seed: 440128
skew: 30ms
faults:
  - {at: 188, until: 209, target: "r1", kind: crash}
  - {at: 188, until: 212, target: "r2", kind: crash}
  - {at: 188, until: 215, target: "r4", kind: crash}
  - {at: 188, target: "r1", kind: equivocate}
