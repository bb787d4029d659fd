# The file names, the manifest and the signature are as both registries require them.
version: 2
project_name: terraform-provider-oidc

before:
  hooks:
    - scripts/notices.sh .bin/THIRD_PARTY_NOTICES.txt

builds:
  - binary: "{{ .ProjectName }}_v{{ .Version }}"
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.version={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"
    goos: [linux, darwin, windows, freebsd]
    goarch: [amd64, arm64, "386", arm]
    ignore:
      - { goos: darwin, goarch: "386" }
      - { goos: darwin, goarch: arm }
      - { goos: windows, goarch: arm }

archives:
  - formats: [zip]
    name_template: "{{ .ProjectName }}_{{ .Version }}_{{ .Os }}_{{ .Arch }}"
    files:
      - LICENSE
      - { src: .bin/THIRD_PARTY_NOTICES.txt, strip_parent: true }

checksum:
  name_template: "{{ .ProjectName }}_{{ .Version }}_SHA256SUMS"
  algorithm: sha256
  extra_files: &manifest
    - glob: terraform-registry-manifest.json
      name_template: "{{ .ProjectName }}_{{ .Version }}_manifest.json"

# A binary, detached signature. The key must be RSA.
signs:
  - artifacts: checksum
    stdin: '{{ envOrDefault "GPG_PASSPHRASE" "" }}'
    args:
      - --batch
      - --pinentry-mode=loopback
      - --passphrase-fd=0
      - --local-user={{ .Env.GPG_FINGERPRINT }}
      - --output=${signature}
      - --detach-sign
      - ${artifact}

release:
  extra_files: *manifest
  header: |
    {{ .TagContents }}

    [Manual](https://github.com/terraformprovideroidc/terraform-provider-oidc/blob/{{ .Tag }}/docs/index.md)

snapshot:
  version_template: "{{ incpatch .Version }}-snapshot"

# The release page has the message of the tag, and no list of commits.
changelog:
  disable: true
