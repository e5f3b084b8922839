version: 1
tolerate: 1
kernel: true
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}, {id: r5}, {id: r6, spares: [r6-s1]}, {id: r7}, {id: r8}, {id: r9}]
plant: heater
