# One file for every machine of a site. docs/deployment.md walks through it.
version: 1
period: 100ms
tolerate: 1
replicas: [{id: r1}, {id: r2}, {id: r3}, {id: r4}]
voters: 2
data_dir: /var/lib/ballast
nats:
  independent: true
  urls: ["nats://bus-a.example", "nats://bus-b.example"]
mqtt:
  urls: ["tcp://mqtt-a.example", "tcp://mqtt-b.example"]
dashboard: {listen: "0.0.0.0:8080"}
loops:
  - name: oven
    unit: °C
    setpoint: 60
    pid: {kp: 4, ti: 120s}
    max_deviation: 2
    sensors:
      - &probe {name: t1, topic: oven/t1, range: [-50, 300], stale_after: 10s}
      - {<<: *probe, name: t2, topic: oven/t2}
      - {<<: *probe, name: t3, topic: oven/t3}
    actuator: {topic: oven/heater, unit: "%", min: 0, max: 100, safe: 0, hold: 2s}
