version: "2"

run:
  tests: true

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gochecknoinits
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    misspell:
      ignore-rules:
        - cancelled # a request's outcome, spelled as in RFC 5440
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      # Close on what was only read, and printing: a failed write is caught at the flush.
      - std-error-handling
    rules:
      # The lab is deprecated for other modules, and not for our own tests.
      - path: _test\.go
        linters: [staticcheck]
        text: "SA1019: .*samples/lab"
      # So is the reader's hint for prefetching, which only state has a use for.
      - path: ^state/
        linters: [staticcheck]
        text: "SA1019: .*(Ahead|Mention) is deprecated"

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/pcepscope/pcepscope

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
