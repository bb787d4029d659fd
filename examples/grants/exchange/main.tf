ephemeral "oidc_client_token" "cloud" {
  token_url      = "https://sts.example.com/token"
  token_exchange = { github_audience = "sts.example.com", subject_token_type = "jwt" }
}
