variable "client_cert_pem" {
  type = string
}

variable "client_key_pem" {
  type      = string
  sensitive = true
  ephemeral = true
}

provider "oidc" {
  issuer          = "https://sso.example.com/realms/shop"
  client_id       = "deployer"
  auth_method     = "tls_client_auth"
  client_cert_pem = var.client_cert_pem
  client_key_pem  = var.client_key_pem
}

ephemeral "oidc_client_token" "api" {}
