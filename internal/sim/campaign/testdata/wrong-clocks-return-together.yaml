# Three primaries are replaced for their clocks, and are set right in the same period.
# They took their slots back at once, and the group took over their old state.
plant: heater
spares: 1
periods: 420
faults:
  - {at: 40, until: 300, target: r2, kind: clock, by: -20s}
  - {at: 40, until: 300, target: r3, kind: clock, by: 15s}
  - {at: 40, until: 300, target: r4, kind: clock, by: 1h}
