# The server and the client come from the provider block or the environment.
ephemeral "oidc_proxy" "api" {
  target = "https://api.example.com/v1"
}
