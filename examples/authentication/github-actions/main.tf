provider "oidc" {
  host        = "sso.example.com"
  realm       = "shop"
  auth_method = "github_actions"
}

ephemeral "oidc_client_token" "api" {}
