# The assertion comes from OIDC_CLIENT_ASSERTION.
provider "oidc" {
  host  = "sso.example.com"
  realm = "shop"
}

ephemeral "oidc_client_token" "api" {}
