# Times in the loops are the plant's own. They are divided by the time scale.
# The gains are Johansson's, times the sensors' 0.5 V/cm.
time_scale: 20
loops:
  - name: level1
    unit: cm
    setpoint:
      repeat: 20m
      points:
        - {at: 0s, value: 12.4}
        - {at: 2m, value: 14.4}
        - {at: 7m, value: 11.4, ramp: 5m}
        - {at: 16m, value: 12.4}
    setpoint_range: [2, 20]
    pid: {kp: 1.5, ti: 30s, bias: 3}
    max_deviation: 0.5
    sensors:
      - {name: a1, topic: plant/tank/a1, range: [-1, 200], stale_after: 40s}
      - {name: a2, topic: plant/tank/a2, range: [-1, 200], stale_after: 40s}
      - {name: a3, topic: plant/tank/a3, range: [-1, 200], stale_after: 40s}
    actuator: {topic: plant/tank/pump1, unit: V, min: 0, max: 10, safe: 0, hold: 40s}
  - name: level2
    unit: cm
    setpoint: 12.7
    setpoint_range: [2, 20]
    pid: {kp: 1.35, ti: 40s, bias: 3}
    max_deviation: 0.5
    sensors:
      - {name: b1, topic: plant/tank/b1, range: [-1, 200], stale_after: 40s}
      - {name: b2, topic: plant/tank/b2, range: [-1, 200], stale_after: 40s}
      - {name: b3, topic: plant/tank/b3, range: [-1, 200], stale_after: 40s}
    actuator: {topic: plant/tank/pump2, unit: V, min: 0, max: 10, safe: 0, hold: 40s}
# By loop, for `protect: true`.
protection:
  - {alarms: {low: 8, high: 17, deviation: 1.5, deadband: 0.2, delay: 20s}, runaway: {change: 1, within: 60s}}
  - {alarms: {low: 8, high: 17, deviation: 1.5, deadband: 0.2, delay: 20s}, runaway: {change: 1, within: 60s}}
