// Command terraform-provider-oidc gives Terraform and OpenTofu access tokens from an OpenID Connect server.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	framework "github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/providerserver"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/provider"
)

// version is set by the linker.
var version = "dev"

func main() {
	debug := flag.Bool("debug", false, "wait for a CLI to attach, for use under a debugger")
	flag.Parse()

	// net/http logs the bytes that a server sends out of turn, and those could be a token.
	log.SetOutput(io.Discard)

	p := provider.New(version)
	err := providerserver.Serve(context.Background(), func() framework.Provider { return p }, providerserver.ServeOpts{
		Address: "registry.terraform.io/terraformprovideroidc/oidc",
		Debug:   *debug,
	})
	p.Shutdown()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
