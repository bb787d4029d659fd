version: "2"
run:
  build-tags: [interop, consumers]
linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - exhaustive
    - forbidigo
    - forcetypeassert
    - gocritic
    - gosec
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    depguard:
      rules:
        framework:
          files: ["**/internal/**", "!**/internal/provider/*.go"]
          deny: [{pkg: github.com/hashicorp/terraform, desc: only internal/provider knows Terraform}]
        binary:
          files: ["!$test", "!**/test/**"]
          deny:
            - {pkg: github.com/terraformprovideroidc/terraform-provider-oidc/test, desc: test code stays out of the binary}
            - {pkg: os/exec, desc: the provider runs no program}
            - {pkg: io/ioutil, desc: the provider writes no file}
        tokens:
          files: ["**/internal/tokens/*.go"]
          list-mode: lax
          deny: &internal [{pkg: github.com/terraformprovideroidc/terraform-provider-oidc/internal, desc: imports go down the table in CONTRIBUTING.md}]
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/network
        advice:
          files: ["**/internal/advice/*.go"]
          list-mode: lax
          deny: *internal
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/network
        settings:
          files: ["**/internal/settings/*.go"]
          list-mode: lax
          deny: *internal
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/network
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/memo
        proxy:
          files: ["**/internal/proxy/*.go"]
          list-mode: lax
          deny: *internal
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/network
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact
        oauth:
          files: ["**/internal/oauth/*.go"]
          list-mode: lax
          deny: *internal
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/network
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/memo
        dpop:
          files: ["**/internal/dpop/*.go"]
          list-mode: lax
          deny: *internal
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/network
        network:
          files: ["**/internal/network/*.go"]
          list-mode: lax
          deny: *internal
          allow:
            - github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact
        leaves:
          files: ["**/internal/redact/*.go", "**/internal/keys/*.go", "**/internal/memo/*.go"]
          list-mode: lax
          deny: *internal
    errcheck:
      exclude-functions: [(io.Closer).Close, (*os.File).Close, (net.Conn).Close, (net.Listener).Close, fmt.Fprint, fmt.Fprintf]
    exhaustive:
      default-signifies-exhaustive: true
    forbidigo:
      forbid:
        - pattern: ^t\.Skip
          msg: a test runs or fails
        - pattern: ^(os\.StartProcess|syscall\.(Exec|ForkExec|StartProcess))$
          msg: the provider runs no program
        - pattern: ^os\.(Create.*|WriteFile|OpenFile|OpenRoot|Mkdir.*|Rename|Remove.*|Link|Symlink|Truncate|CopyFS)$
          msg: the provider writes no file
    gocritic:
      enabled-checks: # Beside its default ones.
        - boolExprSimplify
        - builtinShadow
        - emptyStringTest
        - evalOrder
        - importShadow
        - initClause
        - nestingReduce
        - nilValReturn
        - sloppyReassign
        - typeAssertChain
        - unnecessaryBlock
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Test code runs commands, opens files and calls URLs that it chose itself, and has made-up credentials.
      - path: ^test/|_test\.go$
        linters: [gosec]
        text: G(101|107|117|204|304|70\d)
      - path: ^test/|_test\.go$
        linters: [forbidigo]
        text: the provider (runs no program|writes no file)
formatters:
  enable: [gofumpt]
