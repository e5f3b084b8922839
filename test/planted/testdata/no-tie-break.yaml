# Found with the bug no-tie-break. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 26`. Promise broken: stabilization.
# "period 19: r2-s1 is healthy and was cut off"
plant: cstr
replicas: 5
tolerate: 1
spares: 1
period: 50ms
periods: 21
seed: 26
faults:
  - {at: 1, target: "r1", kind: usurp}
  - {at: 19, target: "r2", kind: usurp}
