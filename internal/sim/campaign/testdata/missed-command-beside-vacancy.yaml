# A cut for equivocation must not cost the quorum while another slot is vacant.
plant: heater
replicas: 4
tolerate: 1
spares: 0
period: 50ms
periods: 24
seed: 5006
faults:
  - {at: 1, until: 17, target: "r4", kind: late}
  - {at: 1, until: 9, target: "r3", kind: equivocate}
  - {at: 18, target: "r3", kind: babble}
