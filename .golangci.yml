version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, exhaustive, gocritic, misspell, nilerr, revive, unconvert, unparam, usestdlibvars]
  settings:
    errcheck:
      exclude-functions: # a bufio.Writer keeps its first failure for Flush
        - (*bufio.Writer).Write
        - (*bufio.Writer).WriteByte
        - (*bufio.Writer).WriteString
    misspell:
      mode: restricted
  exclusions:
    presets: [std-error-handling]
    rules:
      # Where outcomes are handled, a switch must name every value, so that a new kind cannot be passed over.
      - linters: [exhaustive]
        path-except: ^(registry|internal/loan|internal/record)/[a-z0-9_]+\.go$
      - linters: [exhaustive]
        text: reflect\.
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
