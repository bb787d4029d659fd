provider "oidc" {
  host             = "sso.example.com"
  realm            = "shop"
  client_id        = "deployer"
  private_key_file = "keystore.p12" # Its password comes from OIDC_PRIVATE_KEY_PASSWORD.
}

ephemeral "oidc_client_token" "api" {}
