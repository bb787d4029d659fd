version: 2
updates:
  - package-ecosystem: gomod
    directory: /
    schedule: { interval: weekly }
    allow: [{ dependency-type: all }] # grpc is indirect, and is in the binary.
    groups:
      provider: { patterns: ["*"] }
  - package-ecosystem: github-actions
    directory: /
    schedule: { interval: weekly }
