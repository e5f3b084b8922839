# The law of main.go on a simulated heater.
version: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
dashboard: {listen: "127.0.0.1:8080"}
plant: {model: heater, time_scale: 40}
allow_injection: true
loops:
  - name: board
    unit: °C
    setpoint: 45
    law: {name: gap-pi, gains: {gap: 1, gentle: 5, brisk: 10, ki: 4}}
    sensors: [{name: t1, topic: board/t1, stale_after: 2s}]
    actuator: {topic: board/power, unit: "%", safe: 0}
