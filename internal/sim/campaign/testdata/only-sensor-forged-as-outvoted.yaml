# The forged state says that the loop's only sensor is outvoted. No peer could clear it,
# so the loop stayed at its safe value.
plant: {model: heater, sensors: 1}
periods: 60
seed: 53
faults:
  - {at: 10, target: all, kind: forge}
