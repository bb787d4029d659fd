variable "key_password" {
  type      = string
  sensitive = true
  ephemeral = true
}

provider "oidc" {
  host                 = "sso.example.com"
  realm                = "shop"
  client_id            = "deployer"
  private_key_file     = "keystore.p12"
  private_key_password = var.key_password
}

ephemeral "oidc_client_token" "api" {}
