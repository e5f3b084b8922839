# Three probes and a dimmer. Readings are bare numbers, but for the first.
version: 1
period: 100ms
tolerate: 1
replicas:
  - {id: r1, spares: [r1-s1]}
  - {id: r2}
  - {id: r3}
  - {id: r4}
data_dir: data
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: oven
    setpoint: 60
    pid: {kp: 4, ti: 120s, td: 0s}
    max_deviation: 2
    sensors:
      - {name: t1, topic: tele/oven/SENSOR, path: DS18B20.Temperature, range: [-50, 300], stale_after: 30s}
      - {name: t2, topic: oven/t2}
      - {name: t3, topic: oven/t3}
    actuator: {topic: cmnd/heater/Dimmer, min: 0, max: 100, safe: 0, hold: 2s}
