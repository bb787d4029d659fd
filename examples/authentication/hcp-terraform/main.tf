# Set the workspace's environment variable TFC_WORKLOAD_IDENTITY_AUDIENCE to the realm's issuer.
provider "oidc" {
  host                 = "sso.example.com"
  realm                = "shop"
  client_assertion_env = "TFC_WORKLOAD_IDENTITY_TOKEN"
}

ephemeral "oidc_client_token" "api" {}
