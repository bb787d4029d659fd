// Several distributions ship a root with a negative serial number, and proxies that inspect TLS issue such certificates.
//go:debug x509negativeserial=1

// Command terraform-provider-oidc gives Terraform and OpenTofu access tokens from an OpenID Connect server.
package main

import (
	"flag"
	"fmt"
	"os"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/provider"
)

// version is set by the linker.
var version = "dev"

func main() {
	debug := flag.Bool("debug", false, "wait for a CLI to attach, for use under a debugger")
	flag.Parse()
	if err := provider.Serve(version, *debug); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
