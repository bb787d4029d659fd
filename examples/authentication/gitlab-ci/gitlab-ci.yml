apply:
  id_tokens:
    OIDC_CLIENT_ASSERTION:
      aud: https://sso.example.com/realms/shop
  script:
    - terraform init
    - terraform apply -auto-approve
