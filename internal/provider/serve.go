package provider

import (
	"context"
	"crypto/x509"
	"io"
	"log"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6/tf6server"
)

// Serve runs the provider until the CLI is done with it.
func Serve(version string, attach bool) error {
	// net/http logs the bytes that a server sends out of turn, and those could be a token.
	log.SetOutput(io.Discard)

	// Reading the system's roots takes about 10 ms, which can pass while the CLI connects. crypto/x509 keeps them.
	go x509.SystemCertPool() //nolint:errcheck // A failure shows where the roots are needed.

	p := New(version)
	defer p.revoker.revokeAll()
	defer p.source.Store(nil) // A proxy that was never closed gets no more tokens.
	server := providerserver.NewProtocol6(p)()
	var options []tf6server.ServeOpt
	if attach {
		options = append(options, tf6server.WithManagedDebug())
	} else if !logsWanted() {
		server = quiet(server)
	}
	return tf6server.Serve("registry.terraform.io/terraformprovideroidc/oidc", func() tfprotov6.ProviderServer { return server }, options...)
}

// The plugin SDK formats trace logs for every call even when nobody asked for a log, and the CLI parses
// them to throw them away. The framework also keeps each call's context, with its loggers, until exit.
// In a large plan that is much of the time and most of the provider's memory.

func logsWanted() bool {
	return slices.ContainsFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "TF_LOG") && !strings.HasSuffix(entry, "=")
	})
}

// quiet turns the SDK's logs off, and keeps the loggers out of the calls that are made for each block.
func quiet(server tfprotov6.ProviderServer) tfprotov6.ProviderServer {
	for _, name := range []string{"TF_LOG_SDK", "TF_LOG_SDK_PROTO", "TF_LOG_SDK_FRAMEWORK"} {
		_ = os.Setenv(name, "off") // A failure costs only time.
	}
	// What stays on the heap is then so little that the default would collect it every few blocks.
	debug.SetGCPercent(300)
	return quietServer{server}
}

type quietServer struct{ tfprotov6.ProviderServer }

func (s quietServer) ValidateEphemeralResourceConfig(ctx context.Context, req *tfprotov6.ValidateEphemeralResourceConfigRequest) (*tfprotov6.ValidateEphemeralResourceConfigResponse, error) {
	return s.ProviderServer.ValidateEphemeralResourceConfig(withoutValues(ctx), req)
}

func (s quietServer) OpenEphemeralResource(ctx context.Context, req *tfprotov6.OpenEphemeralResourceRequest) (*tfprotov6.OpenEphemeralResourceResponse, error) {
	return s.ProviderServer.OpenEphemeralResource(withoutValues(ctx), req)
}

func (s quietServer) CloseEphemeralResource(ctx context.Context, req *tfprotov6.CloseEphemeralResourceRequest) (*tfprotov6.CloseEphemeralResourceResponse, error) {
	return s.ProviderServer.CloseEphemeralResource(withoutValues(ctx), req)
}

func (s quietServer) ValidateDataResourceConfig(ctx context.Context, req *tfprotov6.ValidateDataResourceConfigRequest) (*tfprotov6.ValidateDataResourceConfigResponse, error) {
	return s.ProviderServer.ValidateDataResourceConfig(withoutValues(ctx), req)
}

func (s quietServer) ReadDataSource(ctx context.Context, req *tfprotov6.ReadDataSourceRequest) (*tfprotov6.ReadDataSourceResponse, error) {
	return s.ProviderServer.ReadDataSource(withoutValues(ctx), req)
}

// withoutValues ends when ctx does, and holds no reference to it.
func withoutValues(ctx context.Context) context.Context {
	bare, cancel := context.WithCancel(context.Background())
	context.AfterFunc(ctx, cancel)
	return bare
}
