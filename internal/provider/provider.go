// Package provider is the Terraform side: schemas, the layering of settings, the two blocks and their diagnostics.
package provider

import (
	"context"
	"maps"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/ephemeral"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	"github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/memo"
)

// Provider is one provider instance.
type Provider struct {
	version string
	keys    memo.Map[*keys.Private]
	leases  leases
}

var (
	_ provider.ProviderWithEphemeralResources = (*Provider)(nil)
	_ provider.ProviderWithValidateConfig     = (*Provider)(nil)
)

// New returns a provider that reports the given version.
func New(version string) *Provider {
	return &Provider{version: version}
}

// Metadata names the provider.
func (p *Provider) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName, resp.Version = "oidc", p.version
}

// Schema declares the provider block.
func (p *Provider) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	resp.Schema = schema.Schema{
		MarkdownDescription: "Gets access tokens from an OpenID Connect server with the client credentials grant.",
		Attributes:          merged[schema.Attribute](settingAttributes(), transportAttributes()),
	}
}

// ValidateConfig checks what is known of the provider block.
func (p *Provider) ValidateConfig(_ context.Context, req provider.ValidateConfigRequest, resp *provider.ValidateConfigResponse) {
	args := argumentsOf(req.Config.Raw, inProvider)
	own := layerOf(args)
	options, problems := readTransport(args)
	problems = append(problems, p.validate(own)...)
	if allow := args.get(argAllowHTTP); !allow.unknown && !options.AllowHTTP {
		problems = append(problems, own.checkHTTPS()...)
	}
	resp.Diagnostics = inProvider.diagnostics(problems...)
}

// Configure makes no request, and leaves what is missing or unknown to the block that needs it.
func (p *Provider) Configure(_ context.Context, req provider.ConfigureRequest, resp *provider.ConfigureResponse) {
	source, problems := p.newSource(argumentsOf(req.Config.Raw, inProvider))
	resp.Diagnostics = inProvider.diagnostics(problems...)
	resp.DataSourceData, resp.EphemeralResourceData = source, source
}

// EphemeralResources lists the ephemeral resource.
func (p *Provider) EphemeralResources(context.Context) []func() ephemeral.EphemeralResource {
	return []func() ephemeral.EphemeralResource{func() ephemeral.EphemeralResource { return &ephemeralToken{provider: p} }}
}

// DataSources lists the data source.
func (p *Provider) DataSources(context.Context) []func() datasource.DataSource {
	return []func() datasource.DataSource{func() datasource.DataSource { return &dataToken{provider: p} }}
}

// Resources is empty: the provider manages nothing.
func (p *Provider) Resources(context.Context) []func() resource.Resource { return nil }

// merged joins attribute maps. The framework's three Attribute interfaces are the same but for their names.
func merged[A any](parts ...attributes) map[string]A {
	all := attributes{}
	for _, part := range parts {
		maps.Copy(all, part)
	}
	result := make(map[string]A, len(all))
	for name, attribute := range all {
		result[string(name)] = any(attribute).(A)
	}
	return result
}
