provider "oidc" {
  host             = "sso.example.com"
  realm            = "shop"
  client_id        = "deployer"
  private_key_file = "deployer.key"
}

ephemeral "oidc_client_token" "api" {}
