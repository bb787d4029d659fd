package provider

import (
	"context"
	"fmt"
	"net/url"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral"
	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/proxy"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const (
	attrURL         settings.Name = "url"
	attrStandIn     settings.Name = "token"
	attrCertificate settings.Name = "certificate_pem"
)

type ephemeralProxy struct{ ephemeralBlock }

func (ephemeralProxy) Metadata(_ context.Context, req ephemeral.MetadataRequest, resp *ephemeral.MetadataResponse) {
	resp.TypeName = req.ProviderTypeName + "_proxy"
}

func (ephemeralProxy) Schema(_ context.Context, _ ephemeral.SchemaRequest, resp *ephemeral.SchemaResponse) {
	resp.Schema = schema.Schema{
		MarkdownDescription: "Listens on loopback, and passes each request on to one API with a token that it renews for as long as the run lasts.",
		Attributes: schemaOf[schema.Attribute](settings.Proxy, attributes{
			attrURL: schema.StringAttribute{Computed: true,
				MarkdownDescription: "The consumer's base URL: `http://127.0.0.1:PORT`, or https with `tls`, followed by the path of `target`."},
			attrStandIn: schema.StringAttribute{Computed: true, Sensitive: true,
				MarkdownDescription: "The consumer's bearer token: a random stand-in that is good for this listener only."},
			attrCertificate: schema.StringAttribute{Computed: true,
				MarkdownDescription: "The certificate that a consumer must trust with `tls`; else null."},
		}),
	}
}

func (e ephemeralProxy) Open(ctx context.Context, req ephemeral.OpenRequest, resp *ephemeral.OpenResponse) {
	block := layerOf(req.Config.Raw, settings.InBlock)
	s := &supply{provider: e.provider, block: block, logCtx: context.WithoutCancel(ctx)}
	p, problems := e.start(ctx, s)
	if resp.Diagnostics = diagnostics(settings.InBlock, problems); p == nil {
		return
	}

	r := resultOf(req.Config.Raw)
	r.setText(attrURL, p.URL)
	r.setText(attrStandIn, p.StandIn)
	r.setText(attrCertificate, p.CertificatePEM)
	resp.Result.Raw = r.object(req.Config.Raw.Type())

	e.onClose(ctx, resp, func(ctx context.Context) []settings.Problem {
		p.Close()
		return s.close(ctx)
	})
}

// start takes the port first, so that one in use costs no token.
func (e ephemeralProxy) start(ctx context.Context, s *supply) (*proxy.Proxy, []settings.Problem) {
	source, port := e.provider.source.Load(), s.block[settings.Port]
	if source == nil {
		return nil, notConfigured
	}
	target, err := url.Parse(s.block[settings.Target].Text)
	if err != nil {
		return nil, settings.Validate(s.block, &e.provider.keyring) // It has words that do not quote the URL.
	}
	s.api = network.NewTarget(source.instance.Options.TLS)
	p, err := proxy.Listen(proxy.Config{
		Target: target, Port: int(port.Number), TLS: s.block[settings.TLS].Flag, Transport: s.api, Renew: s.renew, Report: s.report,
	})
	if err != nil {
		return nil, []settings.Problem{{
			Summary: "Cannot listen", At: port,
			Detail: fmt.Sprintf("%s. Give each oidc_proxy on this machine a free %q of its own, or leave it out for any free one.", err, settings.Port),
		}}
	}
	first, problems := s.get(ctx)
	if settings.Failed(problems) {
		p.Close()
		return nil, problems
	}
	p.Serve(first)
	return p, problems
}
