spec:
  serviceAccountName: deployer
  containers:
    - name: terraform
      volumeMounts:
        - { name: oidc, mountPath: /var/run/secrets/oidc, readOnly: true }
  volumes:
    - name: oidc
      projected:
        sources:
          - serviceAccountToken:
              path: token
              audience: https://sso.example.com/realms/shop
              expirationSeconds: 600
