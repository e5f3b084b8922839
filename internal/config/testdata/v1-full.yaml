# Uses every key of version 1. It has to load unchanged in every later release.
version: 1
period: 250ms
tolerate: 1
replicas:
  - {id: a, spares: [a2, a3]}
  - {id: b}
  - {id: c}
  - {id: d}
data_dir: state
voters: 2
allow_injection: false
checkpoint: {max_age: 2h}
mqtt:
  url: ssl://broker.example
  username: ballast
  password: {file: mqtt.password}
  prefix: site/ballast
  tls: {ca: ca.pem, cert: client.pem, key: client.key, server_name: broker}
nats:
  urls: ["nats://127.0.0.1:4222"]
  listen: "127.0.0.1:4222"
dashboard:
  listen: ":8080"
  hosts: [control.example]
  tls: {cert: page.pem, key: page.key}
loops:
  - name: room
    unit: °C
    setpoint:
      start: 2027-03-01T06:00:00+01:00
      repeat: 24h
      points:
        - {at: 0s, value: 21, ramp: 30m}
        - {at: 16h, value: 17}
    setpoint_range: [5, 30]
    pid: {kp: 6, ti: 1h, td: 2m, bias: 30, filter: 8, action: reverse}
    max_deviation: 1.5
    on_disagreement: high
    sensors:
      - &probe {name: t1, topic: tele/room/SENSOR, path: DS18B20.Temperature, range: [-20, 50], max_rate: 0.1,
                stale_after: 15m, sentinels: [85], time_path: Time, time_zone: Europe/Berlin,
                availability: {topic: tele/room/LWT, online: Online, offline: Offline}}
      - {<<: *probe, name: t2, topic: tele/hall/SENSOR, replicas: [a, b, c]}
      - {name: t3, topic: room/+/f, unit: °F, scale: 0.5556, offset: -17.78, decimal_comma: true, retained: true}
    feedforward:
      gain: -1.2
      baseline: 15
      max_deviation: 3
      on_disagreement: low
      sensors:
        - {name: outside, topic: senml/roof, senml: temp, own_time: true}
    output: {min: 20, max: 55, max_rate: 0.05, unit: °C}
  - name: flow
    setpoint: {from: room}
    pid: {kp: 3, ti: 90s}
    manual_without_readings: true
    sensors:
      - {name: t1, topic: spBv1.0/site/NDATA/boiler, metric: Flow/Temp}
    actuator: {topic: valve/set, min: 0, max: 100, safe: 0, hold: 1m, max_rate: 2, unit: "%",
               template: '{"position": {{value}}}', decimals: 0, interval: 30s, deadband: 1, last_will: false}
  - name: cellar
    setpoint: [{at: 0s, value: 12}]
    onoff: {hysteresis: 1}
    action: direct
    sensors:
      - {name: t1, topic: cellar/t, availability: {topic: cellar/health, path: probe}}
    actuator: {topic: cellar/cooler, safe: 0, switch: {on: "on", off: "off", cycle: 20m, min_on: 2m, min_off: 5m}}
  - name: own
    setpoint: 1
    law: {name: mine, gains: {reach: 2.5}, action: direct}
    sensors:
      - {name: x, topic: own/x}
    actuator: {topic: own/u, safe: 0}
