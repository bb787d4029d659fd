provider "oidc" {
  host                  = "sso.example.com"
  realm                 = "shop"
  client_assertion_file = "/var/run/secrets/oidc/token"
}

ephemeral "oidc_client_token" "api" {}
