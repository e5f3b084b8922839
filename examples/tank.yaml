# The simulated quadruple tank, with its own two loops. It needs no devices and no
# broker: ballast up -c examples/tank.yaml
version: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2, spares: [r2-s1]}, {id: r3}, {id: r4}]
dashboard: {listen: "127.0.0.1:8080"}
plant: tank
allow_injection: true
