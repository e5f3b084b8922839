# A tank level from a Sparkplug B node. Ballast asks the node for a rebirth when it
# needs one. Commands are text, so the pump needs a topic of its own.
version: 1
period: 500ms
tolerate: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: level
    unit: m
    setpoint: 15
    pid: {kp: 20, ti: 5m}
    sensors:
      - {name: radar, topic: spBv1.0/site/NDATA/edge1, metric: Tank/Level, range: [0, 20], stale_after: 5m}
    actuator: {topic: site/pump/speed, template: '{"speed": {{value}}}', decimals: 0, unit: "%", safe: 0, hold: 2s}
