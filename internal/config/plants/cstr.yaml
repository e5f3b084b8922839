# Times in the loops are the plant's own. They are divided by the time scale.
time_scale: 3
loops:
  - name: temperature
    unit: K
    setpoint:
      repeat: 5m
      points:
        - {at: 0s, value: 350}
        - {at: 15s, value: 355, ramp: 1m}
        - {at: 2m, value: 352}
        - {at: 3m30s, value: 350, ramp: 30s}
    setpoint_range: [320, 365]
    pid: {kp: 8, ti: 40s, bias: 300}
    max_deviation: 1
    sensors:
      - {name: t1, topic: plant/cstr/t1, range: [200, 700], stale_after: 5s}
      - {name: t2, topic: plant/cstr/t2, range: [200, 700], stale_after: 5s}
      - {name: t3, topic: plant/cstr/t3, range: [200, 700], stale_after: 5s}
    actuator: {topic: plant/cstr/coolant, unit: K, min: 250, max: 350, safe: 280, hold: 3s}
# By loop, for `protect: true`.
protection:
  - {alarms: {high: 362, high_high: 370, deviation: 5, deadband: 1, delay: 3s}, runaway: {change: 2, within: 15s}}
