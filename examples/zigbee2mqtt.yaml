# Two battery sensors and a smart plug behind Zigbee2MQTT, as a thermostat.
# Names with spaces need a broker of your own, such as Mosquitto.
# Turn on availability in Zigbee2MQTT, and turn off cache_state, or a message
# about the battery repeats an old temperature as if it were new.
version: 1
period: 500ms
tolerate: 1
replicas: [{id: r1, spares: [r1-s1]}, {id: r2}, {id: r3}, {id: r4}]
mqtt: {url: "tcp://127.0.0.1:1883"}
dashboard: {listen: "127.0.0.1:8080"}
loops:
  - name: boiler-room
    unit: °C
    setpoint: 21
    onoff: {hysteresis: 0.6}
    max_deviation: 2
    on_disagreement: high
    sensors:
      # They report on change, and otherwise about once an hour.
      - name: door
        topic: zigbee2mqtt/Boiler Room
        path: temperature
        range: [-20, 60]
        stale_after: 90m
        availability: {topic: zigbee2mqtt/Boiler Room/availability}
      - name: window
        topic: zigbee2mqtt/Boiler Room Window
        path: temperature
        range: [-20, 60]
        stale_after: 90m
        availability: {topic: zigbee2mqtt/Boiler Room Window/availability}
    actuator:
      topic: zigbee2mqtt/Heater Plug/set
      template: '{"state": "{{value}}"}'
      safe: 0
      hold: 2s
      switch: {on: "ON", off: "OFF", min_on: 3m, min_off: 3m}
      interval: 5m
