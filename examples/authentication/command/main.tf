provider "oidc" {
  host                  = "sso.example.com"
  realm                 = "shop"
  client_assertion_file = ".jwt/token"
}

ephemeral "oidc_proxy" "api" {
  target = "https://api.example.com"
}
