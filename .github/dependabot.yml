version: 2
updates:
  - package-ecosystem: gomod
    directory: /
    schedule: { interval: weekly }
    allow: [{ dependency-type: all }] # grpc is indirect, and is in the binary.
    groups:
      provider: { patterns: ["*"] }
  - package-ecosystem: gomod
    directories: ["/tools/*"]
    schedule: { interval: monthly }
    groups:
      tools: { patterns: ["*"] }
  - package-ecosystem: github-actions
    directory: /
    schedule: { interval: weekly }
