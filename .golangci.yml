version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, ineffassign, misspell, unconvert]
  exclusions:
    paths: [node_modules]
formatters:
  enable: [gofmt]
