// Command cmd serves the mockapi provider.
package main

import (
	"context"
	"log"

	"github.com/hashicorp/terraform-plugin-framework/providerserver"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockapi"
)

func main() {
	if err := providerserver.Serve(context.Background(), mockapi.New, providerserver.ServeOpts{Address: "example.com/test/mockapi"}); err != nil {
		log.Fatal(err)
	}
}
