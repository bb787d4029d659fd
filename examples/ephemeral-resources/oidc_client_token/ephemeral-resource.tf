# The server and the client come from the provider block or the environment.
ephemeral "oidc_client_token" "api" {
  scopes          = ["orders:write"]
  min_lifetime    = "4m" # Keycloak's tokens live 5 minutes by default.
  revoke_on_close = true
}

# One token from each of several realms.
variable "secrets_by_realm" {
  type      = map(string)
  ephemeral = true
}

ephemeral "oidc_client_token" "tenant" {
  for_each = toset(["north", "south"])

  realm         = each.key
  client_secret = var.secrets_by_realm[each.key]
}
