ephemeral "oidc_client_token" "service_user" {
  issuer           = "https://login.example.com"
  private_key_file = "key.json"
  jwt_bearer       = {}
  scopes           = ["openid"]
}
