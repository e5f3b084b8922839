# A spare must not bring old suspicions along when it takes over a slot.
plant: heater
replicas: 6
tolerate: 1
spares: 1
period: 100ms
periods: 196
seed: 3286
faults:
  - {at: 1, until: 144, target: "r4", kind: clock, by: -8ms}
  - {at: 1, until: 145, target: "r4-s1", kind: clock, by: 189ms}
  - {at: 1, until: 144, target: "r6", kind: late}
  - {at: 1, until: 145, target: "r6-s1", kind: late}
  - {at: 2, until: 146, target: "r1", kind: crash}
  - {at: 2, until: 144, target: "r1-s1", kind: crash}
  - {at: 2, until: 145, target: "r3", kind: babble}
  - {at: 2, until: 145, target: "r3-s1", kind: babble}
  - {at: 3, until: 145, target: "r2", kind: omit}
  - {at: 3, until: 145, target: "r2-s1", kind: omit}
