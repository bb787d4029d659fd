// Package provider is the framework's side, and the only package that knows Terraform. Each block has a file, which
// turns its configuration into plain values, hands them to a tokens.Broker, and turns what comes back into a result
// and diagnostics. The schemas are made from the declarations in settings.
package provider

import (
	"context"
	"sync"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/ephemeral"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/tokens"
)

// Provider is one provider instance.
type Provider struct {
	version string
	keyring settings.Keyring
	broker  *tokens.Broker
	closers sync.Map // From an ID to the closer of an open block.
}

var (
	_ provider.ProviderWithEphemeralResources = (*Provider)(nil)
	_ provider.ProviderWithValidateConfig     = (*Provider)(nil)
)

// New returns a provider that reports the given version.
func New(version string) *Provider {
	return &Provider{version: version, broker: tokens.NewBroker("terraform-provider-oidc/"+version, tflog.Debug, tflog.Warn)}
}

// Metadata names the provider.
func (p *Provider) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName = "oidc"
	resp.Version = p.version
}

// Schema declares the provider block.
func (p *Provider) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	resp.Schema = schema.Schema{
		MarkdownDescription: "Gets access tokens from an OpenID Connect server.",
		Attributes:          schemaOf[schema.Attribute](settings.ProviderBlock),
	}
}

// ValidateConfig checks what is known of the provider block.
func (p *Provider) ValidateConfig(_ context.Context, req provider.ValidateConfigRequest, resp *provider.ValidateConfigResponse) {
	resp.Diagnostics = diagnostics(settings.InProvider, settings.ValidateProvider(layerOf(req.Config.Raw, settings.InProvider), &p.keyring))
}

// Configure reads the provider block, and hands its settings to the broker. It makes no request.
func (p *Provider) Configure(_ context.Context, req provider.ConfigureRequest, resp *provider.ConfigureResponse) {
	instance, problems := settings.Configure(layerOf(req.Config.Raw, settings.InProvider), &p.keyring)
	resp.Diagnostics = diagnostics(settings.InProvider, problems)
	p.broker.Configure(instance)
}

// EphemeralResources lists the ephemeral resources.
func (p *Provider) EphemeralResources(context.Context) []func() ephemeral.EphemeralResource {
	return []func() ephemeral.EphemeralResource{
		func() ephemeral.EphemeralResource { return ephemeralToken{ephemeralBlock{p}} },
		func() ephemeral.EphemeralResource { return ephemeralProxy{ephemeralBlock{p}} },
	}
}

// DataSources lists the data source.
func (p *Provider) DataSources(context.Context) []func() datasource.DataSource {
	return []func() datasource.DataSource{func() datasource.DataSource { return dataToken{p} }}
}

// Resources returns none, as the provider manages nothing.
func (p *Provider) Resources(context.Context) []func() resource.Resource { return nil }
