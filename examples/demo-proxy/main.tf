# `make demo` applies this second, against a mock realm whose tokens live three seconds.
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

ephemeral "oidc_proxy" "api" {
  target = var.api
}

provider "mockapi" {
  uri          = ephemeral.oidc_proxy.api.url
  bearer_token = ephemeral.oidc_proxy.api.token

  # A slow apply.
  only_in      = "apply"
  busy_seconds = 7
}

resource "mockapi_call" "hello" {}

output "api_said" {
  value = jsondecode(mockapi_call.hello.response)
}
