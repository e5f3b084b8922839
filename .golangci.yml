version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, unconvert]
  exclusions:
    paths: [node_modules]
  settings:
    # Imports point one way. docs/architecture.md describes the layers. Tests are exempt.
    depguard:
      rules:
        protocols:
          files: ["${config-path}/mostly/**", "${config-path}/spares/**", "${config-path}/stabilize/**", "${config-path}/sensors/**", "${config-path}/internal/protocol/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/ballast-control/ballast/mostly
            - github.com/ballast-control/ballast/spares
            - github.com/ballast-control/ballast/stabilize
            - github.com/ballast-control/ballast/sensors
            - github.com/ballast-control/ballast/internal/protocol
            - github.com/tidwall/gjson
            - google.golang.org/protobuf
        controller:
          files: ["${config-path}/controller/**", "!$test"]
          list-mode: strict
          allow:
            - $gostd
            - github.com/ballast-control/ballast/mostly
            - github.com/ballast-control/ballast/spares
            - github.com/ballast-control/ballast/sensors
            - github.com/ballast-control/ballast/internal/protocol
            - github.com/ballast-control/ballast/internal/expression
        state-machines:
          files: ["${config-path}/internal/expression/**", "${config-path}/mostly/**", "${config-path}/spares/**", "${config-path}/stabilize/**", "${config-path}/sensors/**", "${config-path}/internal/protocol/**", "${config-path}/controller/**", "${config-path}/internal/node/member/**", "!$test"]
          deny:
            - {pkg: os, desc: "a state machine does no I/O"}
            - {pkg: net, desc: "a state machine does no I/O"}
            - {pkg: log, desc: "a state machine does not log"}
            - {pkg: context, desc: "a state machine never waits"}
            - {pkg: math/rand, desc: "equal input must give equal output"}
        adapters:
          files: ["${config-path}/internal/{config,device,fault,files,keys,transport}/**", "!${config-path}/internal/device/probe/**", "!$test"]
          deny:
            - {pkg: github.com/ballast-control/ballast/internal/node, desc: "a process is made of adapters, not the reverse"}
            - {pkg: github.com/ballast-control/ballast/internal/ops, desc: "a process is made of adapters, not the reverse"}
            - {pkg: github.com/ballast-control/ballast/dashboards, desc: "a process is made of adapters, not the reverse"}
        control-path:
          files: ["${config-path}/internal/node/**", "!$test"]
          deny:
            - {pkg: github.com/ballast-control/ballast/internal/device/, desc: "the kinds of device are handed over by internal/cli"}
            - {pkg: github.com/ballast-control/ballast/internal/ops/client, desc: "watching a group is outside the control path"}
            - {pkg: github.com/ballast-control/ballast/internal/ops/history, desc: "watching a group is outside the control path"}
            - {pkg: github.com/ballast-control/ballast/dashboards, desc: "watching a group is outside the control path"}
        runs-a-plant:
          files: ["${config-path}/dashboards/**", "${config-path}/internal/**", "!${config-path}/internal/{cli,sim,tools}/**", "!$test"]
          deny:
            - {pkg: github.com/ballast-control/ballast/internal/sim, desc: "code that runs a plant neither simulates nor sabotages one"}
            - {pkg: github.com/ballast-control/ballast/plant, desc: "code that runs a plant does not simulate one"}
            - {pkg: github.com/ballast-control/ballast/internal/tools, desc: "code that runs a plant needs no desk tool"}
            - {pkg: github.com/ballast-control/ballast/internal/cli, desc: "the command line is the top layer"}
            - {pkg: github.com/ballast-control/ballast/internal/harness, desc: "that is for tests"}
        broker-clients:
          files: ["${config-path}/dashboards/**", "${config-path}/internal/**", "!${config-path}/internal/{cli,harness,ops/supervisor,transport/broker}/**", "!$test"]
          deny:
            - {pkg: github.com/ballast-control/ballast/internal/transport/broker, desc: "only what starts the embedded brokers imports them"}
            - {pkg: github.com/nats-io/nats-server, desc: "only what starts the embedded brokers imports them"}
formatters:
  enable: [gofmt]
