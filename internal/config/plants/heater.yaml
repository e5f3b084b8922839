# Times in the loops are the plant's own. They are divided by the time scale.
time_scale: 20
loops:
  - name: temperature
    unit: °C
    setpoint:
      repeat: 20m
      points:
        - {at: 0s, value: 40}
        - {at: 4m, value: 55, ramp: 5m}
        - {at: 12m, value: 45}
        - {at: 17m, value: 40, ramp: 2m}
    setpoint_range: [20, 70]
    pid: {kp: 8, ti: 70s, td: 2s}
    max_deviation: 2
    sensors:
      - {name: t1, topic: plant/heater/t1, range: [-50, 200], stale_after: 40s}
      - {name: t2, topic: plant/heater/t2, range: [-50, 200], stale_after: 40s}
      - {name: t3, topic: plant/heater/t3, range: [-50, 200], stale_after: 40s}
    actuator: {topic: plant/heater/power, unit: "%", min: 0, max: 100, safe: 0, hold: 40s}
# By loop, for `protect: true`.
protection:
  - {alarms: {high: 60, high_high: 65, deviation: 5, deadband: 1, delay: 20s}, runaway: {change: 2, within: 60s}}
