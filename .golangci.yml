version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - forbidigo
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usetesting
  settings:
    depguard:
      rules:
        forecast-is-pure:
          files: ["**/forecast/**", "!$test", "!**/forecast/internal/pretrain/**"]
          list-mode: strict
          allow:
            - $gostd
            - gonum.org/v1/gonum
            - github.com/promcast/promcast/forecast
            - github.com/promcast/promcast/internal/storage/codec
            - github.com/promcast/promcast/internal/config/spec
            - github.com/promcast/promcast/internal/storage/format1
            - github.com/promcast/promcast/internal/nn
            - github.com/promcast/promcast/internal/vector
          deny:
            - {pkg: net, desc: forecasters do not touch the network}
            - {pkg: os, desc: forecasters do not touch the machine}
        small-binary:
          files: ["!$test", "!**/examples/demo/**", "!**/internal/testing/promtest/**", "!**/internal/testing/embedded/**"]
          deny:
            - {pkg: github.com/prometheus/prometheus/tsdb$, desc: only the demo and tests link the TSDB}
            - {pkg: github.com/prometheus/prometheus/storage/remote$, desc: only the demo and tests link Prometheus's server side}
    forbidigo:
      analyze-types: true
      forbid:
        - {pattern: '^time\.(Now|Since|Until|Sleep|After|Tick|NewTimer|NewTicker|Local)$', msg: time is an argument}
        - {pattern: '^rand\.(Int|Uint|Float|Norm|Exp|Perm|Shuffle|N$|Seed)', msg: use a seeded generator}
  exclusions:
    presets: [std-error-handling]
    rules:
      - path-except: ^forecast/
        linters: [forbidigo]
      - path: ^forecast/internal/pretrain/
        linters: [forbidigo]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
