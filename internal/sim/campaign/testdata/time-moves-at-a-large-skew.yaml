# At a large skew, a restart moves the group's time, and not all follow in one period: a known limit.
plant: cstr
replicas: 16
tolerate: 1
kernel: true
period: 100ms
periods: 191
seed: 104944
skew: 72ms
faults:
  - {at: 35, until: 188, target: "r2", kind: crash}
  - {at: 35, until: 177, target: "r6", kind: crash}
  - {at: 35, until: 177, target: "r10", kind: crash}
  - {at: 35, until: 185, target: "r14", kind: crash}
  - {at: 44, until: 175, target: "r3", kind: crash}
  - {at: 44, until: 165, target: "r7", kind: crash}
  - {at: 44, until: 183, target: "r11", kind: crash}
  - {at: 44, until: 189, target: "r15", kind: crash}
