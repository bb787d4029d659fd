// Command terraform-provider-oidc gives Terraform and OpenTofu access tokens from an OpenID Connect server.
package main

import (
	"crypto/x509"
	"flag"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6/tf6server"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/provider"
)

// version is set by the linker.
var version = "dev"

func main() {
	debug := flag.Bool("debug", false, "wait for a CLI to attach, for use under a debugger")
	flag.Parse()

	// net/http logs the bytes that a server sends out of turn, and those could be a token.
	log.SetOutput(io.Discard)

	// Reading the system's roots takes about 10 ms, which can pass while the CLI connects. crypto/x509 keeps them.
	go x509.SystemCertPool() //nolint:errcheck // A failure shows where the roots are needed.

	p := provider.New(version)
	server := providerserver.NewProtocol6(p)()
	var options []tf6server.ServeOpt
	if *debug {
		options = append(options, tf6server.WithManagedDebug())
	} else if !logsWanted() {
		server = quiet(server)
	}

	err := tf6server.Serve("registry.terraform.io/terraformprovideroidc/oidc", func() tfprotov6.ProviderServer { return server }, options...)
	p.Shutdown()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}
