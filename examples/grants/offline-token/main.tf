variable "offline_token_file" {
  type = string
}

provider "oidc" {
  host      = "sso.example.com"
  realm     = "shop"
  client_id = "deployer"
}

ephemeral "oidc_client_token" "api" {
  parameters = {
    grant_type    = "refresh_token"
    refresh_token = trimspace(file(var.offline_token_file))
  }
}
