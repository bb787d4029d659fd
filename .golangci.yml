version: "2"
run:
  build-tags: [interop]
linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - forbidigo
    - gosec
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    depguard:
      rules:
        protocol:
          files: ["**/internal/oauth/*.go", "**/internal/keys/*.go"]
          deny:
            - pkg: github.com/hashicorp/terraform
              desc: the protocol knows nothing of Terraform
        binary:
          files: ["!$test", "!**/test/**", "!**/internal/mockrealm/*.go"]
          deny:
            - pkg: github.com/terraformprovideroidc/terraform-provider-oidc/test
              desc: test code stays out of the binary
            - pkg: github.com/terraformprovideroidc/terraform-provider-oidc/internal/mockrealm
              desc: test code stays out of the binary
    errcheck:
      exclude-functions: [(io.Closer).Close, (*os.File).Close, (net.Conn).Close, (net.Listener).Close, fmt.Fprint, fmt.Fprintf]
    forbidigo:
      forbid:
        - pattern: ^t\.Skip
          msg: a test runs or fails
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Test code runs commands, opens files and calls URLs that it chose itself, and has made-up credentials.
      - path: ^(test|interop|internal/mockrealm)/|_test\.go$
        linters: [gosec]
        text: G(101|107|204|304|70\d)
formatters:
  enable: [gofmt]
