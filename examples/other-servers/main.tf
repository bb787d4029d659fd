provider "oidc" {
  issuer    = "https://login.example.com"
  client_id = "deployer" # The secret comes from OIDC_CLIENT_SECRET.
}

ephemeral "oidc_client_token" "api" {
  audience = "https://api.example.com"
  scopes   = ["orders:write"]
}
