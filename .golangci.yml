version: "2"
linters:
  default: standard
  enable: [errorlint, unconvert]
  exclusions:
    paths: [node_modules]
formatters:
  enable: [gofmt]
