terraform {
  required_providers {
    oidc = { source = "terraformprovideroidc/oidc" }
  }
}

provider "oidc" {
  host      = "sso.example.com"
  realm     = "shop"
  client_id = "deployer" # The secret comes from OIDC_CLIENT_SECRET.
}

ephemeral "oidc_client_token" "api" {}
