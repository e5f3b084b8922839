# A relay welds shut while a replica lies. The runaway check trips, and an interlock opens a second
# contactor. Both stay latched through a restart of all replicas, until the operator resets them.
plant: {model: heater, protect: true}
periods: 600
interlocks:
  - name: cut-out
    when: temperature.runaway or temperature > 75
    loops: [temperature]
    latch: true
    output: {topic: heater/contactor, tripped: "OFF", normal: "ON"}
faults:
  - {at: 50, until: 200, target: r2, kind: lie}
  - {at: 60, until: 350, target: "loop:temperature", kind: weld}
  - {at: 300, until: 305, target: all, kind: crash}
operator:
  - {at: 400, reset: temperature}
  - {at: 410, reset: cut-out}
