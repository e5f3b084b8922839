version: 1
fault_model: signed
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}]
plant: heater
