# Found with the bug no-check-word. Without it, this passes.
# Shrunk from `ballast sim --campaign 1 --seed 2`. Promise broken: continuity.
# "period 12: level1 went to its safe value before its hold was over"
plant: tank-nmp
replicas: 4
tolerate: 1
spares: 0
period: 20ms
periods: 14
seed: 2
faults:
  - {at: 12, target: "all", kind: corrupt}
