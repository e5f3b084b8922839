# With three of seven slots absent, one equivocator wins the agreement on the state.
plant: {model: cstr, time_scale: 0.15}
replicas: 7
tolerate: 2
spares: 1
period: 2s
periods: 141
seed: 447453
faults:
  - {at: 1, until: 68, target: "r1", kind: equivocate}
  - {at: 6, until: 68, target: "r6", kind: miscommand}
  - {at: 13, target: "r5", kind: forge}
  - {at: 13, target: "r4-s1", kind: forge}
  - {at: 13, target: "r7", kind: forge}
  - {at: 13, target: "r6-s1", kind: forge}
  - {at: 21, target: "r2", kind: forge}
  - {at: 21, target: "r4", kind: forge}
  - {at: 29, target: "r2", kind: forge}
  - {at: 29, target: "r3", kind: forge}
  - {at: 30, target: "r5", kind: forge}
  - {at: 30, target: "r7-s1", kind: forge}
  - {at: 30, target: "r4", kind: forge}
  - {at: 115, target: "r3", kind: equivocate}
  - {at: 115, target: "r3-s1", kind: equivocate}
  - {at: 118, target: "r5", kind: late}
  - {at: 118, target: "r5-s1", kind: late}
  - {at: 118, target: "r2", kind: skip}
  - {at: 118, target: "r2-s1", kind: skip}
  - {at: 123, target: "r7", kind: babble}
  - {at: 123, target: "r7-s1", kind: babble}
