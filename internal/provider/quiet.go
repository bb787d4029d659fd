package provider

import (
	"context"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// This file saves the cost of logs that nobody asked for. The plugin SDK formats them for every call, and the CLI parses
// them to throw them away. The framework also keeps each call's context, with its loggers, until exit.
// In a large plan that is much of the time and most of the provider's memory.

func logsWanted() bool {
	return slices.ContainsFunc(os.Environ(), func(entry string) bool {
		return strings.HasPrefix(entry, "TF_LOG") && !strings.HasSuffix(entry, "=")
	})
}

// quiet turns the SDK's logs off, and keeps the loggers out of the calls that are made for each block.
func quiet(server tfprotov6.ProviderServer, keyring *settings.Keyring) tfprotov6.ProviderServer {
	for _, name := range []string{"TF_LOG_SDK", "TF_LOG_SDK_PROTO", "TF_LOG_SDK_FRAMEWORK"} {
		_ = os.Setenv(name, "off") // A failure costs only time.
	}
	// What stays on the heap is then so little that the default would collect it every few blocks.
	debug.SetGCPercent(300)
	debug.SetMemoryLimit(150 << 20) // That generosity ends where a large reply has filled the heap.
	return quietServer{server, keyring}
}

type quietServer struct {
	tfprotov6.ProviderServer
	keyring *settings.Keyring
}

func (s quietServer) ValidateEphemeralResourceConfig(ctx context.Context, req *tfprotov6.ValidateEphemeralResourceConfigRequest) (*tfprotov6.ValidateEphemeralResourceConfigResponse, error) {
	if plainlyValid(req, s.keyring) {
		return &tfprotov6.ValidateEphemeralResourceConfigResponse{}, nil
	}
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

// withoutValues returns a context that ends when ctx does, and holds no reference to it.
func withoutValues(ctx context.Context) context.Context {
	bare, cancel := context.WithCancel(context.Background())
	context.AfterFunc(ctx, cancel)
	return bare
}
