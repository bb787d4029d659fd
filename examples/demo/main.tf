# `make demo` applies this against the mock realm.
terraform {
  required_providers {
    oidc = { source = "terraformprovideroidc/oidc" }

    # Stands for any provider that takes a bearer token. The demo builds it from test/mockapi.
    mockapi = { source = "example.com/test/mockapi" }
  }
}

variable "host" {
  type = string
}

variable "api" {
  type = string
}

variable "client_secret" {
  type      = string
  sensitive = true
  ephemeral = true # Keeps it out of a saved plan.
}

provider "oidc" {
  host          = var.host
  realm         = "shop"
  client_id     = "deployer"
  client_secret = var.client_secret
}

ephemeral "oidc_client_token" "api" {}

provider "mockapi" {
  uri          = var.api
  bearer_token = ephemeral.oidc_client_token.api.access_token
}

resource "mockapi_call" "hello" {}

output "api_said" {
  value = jsondecode(mockapi_call.hello.response)
}
