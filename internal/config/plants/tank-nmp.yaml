# Times in the loops are the plant's own. They are divided by the time scale.
# The gains are Johansson's, times the sensors' 0.5 V/cm.
time_scale: 50
loops:
  - name: level1
    unit: cm
    setpoint:
      repeat: 4h
      points:
        - {at: 0s, value: 12.6}
        - {at: 10m, value: 13.6}
        - {at: 2h, value: 12.6, ramp: 30m}
    setpoint_range: [2, 20]
    pid: {kp: 0.75, ti: 110s, bias: 3.15}
    max_deviation: 0.5
    sensors:
      - {name: a1, topic: plant/tank/a1, range: [-1, 200], stale_after: 100s}
      - {name: a2, topic: plant/tank/a2, range: [-1, 200], stale_after: 100s}
      - {name: a3, topic: plant/tank/a3, range: [-1, 200], stale_after: 100s}
    actuator: {topic: plant/tank/pump1, unit: V, min: 0, max: 10, safe: 0, hold: 100s}
  - name: level2
    unit: cm
    setpoint: 13
    setpoint_range: [2, 20]
    pid: {kp: -0.06, ti: 220s, bias: 3.15}
    max_deviation: 0.5
    sensors:
      - {name: b1, topic: plant/tank/b1, range: [-1, 200], stale_after: 100s}
      - {name: b2, topic: plant/tank/b2, range: [-1, 200], stale_after: 100s}
      - {name: b3, topic: plant/tank/b3, range: [-1, 200], stale_after: 100s}
    actuator: {topic: plant/tank/pump2, unit: V, min: 0, max: 10, safe: 0, hold: 100s}
# By loop, for `protect: true`.
protection:
  - {alarms: {low: 8, high: 17, deadband: 0.2, delay: 50s}, runaway: {change: 1, within: 3m}}
  - {alarms: {low: 8, high: 17, deadband: 0.2, delay: 50s}}
