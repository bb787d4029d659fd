package provider

import (
	"context"
	"encoding/json"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral"
	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

const (
	argRevoke        name = "revoke_on_close"
	attrRefreshToken name = "refresh_token"
	attrIDToken      name = "id_token"
)

// ephemeralToken is the ephemeral resource. It has no Renew, which could not replace the value that consumers hold.
type ephemeralToken struct {
	provider *Provider
	source   *source
}

var (
	_ ephemeral.EphemeralResourceWithConfigure      = (*ephemeralToken)(nil)
	_ ephemeral.EphemeralResourceWithValidateConfig = (*ephemeralToken)(nil)
	_ ephemeral.EphemeralResourceWithClose          = (*ephemeralToken)(nil)
)

// openToken is what the CLI carries from Open to Close. The token itself stays in this process.
type openToken struct {
	Expiry *oauth.Expiry `json:"expiry,omitempty"`
	Lease  leaseID       `json:"lease,omitempty"`
}

const openTokenKey = "token"

func (e *ephemeralToken) Metadata(_ context.Context, req ephemeral.MetadataRequest, resp *ephemeral.MetadataResponse) {
	resp.TypeName = req.ProviderTypeName + "_client_token"
}

func (e *ephemeralToken) Schema(_ context.Context, _ ephemeral.SchemaRequest, resp *ephemeral.SchemaResponse) {
	resp.Schema = schema.Schema{
		MarkdownDescription: "Gets an access token with the client credentials grant, anew for each plan and apply, and stores nothing.",
		Attributes: merged[schema.Attribute](settingAttributes(), requestAttributes(), resultAttributes(), attributes{
			argRevoke: schema.BoolAttribute{Optional: true,
				MarkdownDescription: "Revoke the access token and any refresh token when the run is done with them (RFC 7009). Default: `false`."},
			attrRefreshToken: schema.StringAttribute{Computed: true, Sensitive: true,
				MarkdownDescription: "The refresh token, or null. The provider never uses it to refresh."},
			attrIDToken: schema.StringAttribute{Computed: true, Sensitive: true,
				MarkdownDescription: "The ID token, or null."},
		}),
	}
}

func (e *ephemeralToken) Configure(_ context.Context, req ephemeral.ConfigureRequest, _ *ephemeral.ConfigureResponse) {
	e.source, _ = req.ProviderData.(*source)
}

func (e *ephemeralToken) ValidateConfig(_ context.Context, req ephemeral.ValidateConfigRequest, resp *ephemeral.ValidateConfigResponse) {
	resp.Diagnostics = inBlock.diagnostics(e.provider.validateBlock(argumentsOf(req.Config.Raw, inBlock))...)
}

func (e *ephemeralToken) Open(ctx context.Context, req ephemeral.OpenRequest, resp *ephemeral.OpenResponse) {
	args := argumentsOf(req.Config.Raw, inBlock)
	g, problems := e.source.get(ctx, args)
	var open openToken
	if g != nil && args.flag(argRevoke) {
		open.Lease = e.provider.leases.add(ctx, g)
	}
	if failed(problems) {
		// No Close follows a failed Open.
		resp.Diagnostics = inBlock.diagnostics(append(problems, e.provider.leases.revoke(ctx, open.Lease)...)...)
		return
	}
	resp.Diagnostics = inBlock.diagnostics(problems...)

	r := newResult(args, g.token)
	r.setText(attrRefreshToken, g.token.Refresh)
	r.setText(attrIDToken, g.token.ID)
	resp.Result.Raw = r.object(req.Config.Raw.Type())

	open.Expiry = g.token.Expiry
	data, err := json.Marshal(open)
	if err != nil {
		resp.Diagnostics.AddError("Cannot keep the token's expiry", err.Error())
		return
	}
	resp.Diagnostics.Append(resp.Private.SetKey(ctx, openTokenKey, data)...)
}

func (e *ephemeralToken) Close(ctx context.Context, req ephemeral.CloseRequest, resp *ephemeral.CloseResponse) {
	data, diagnostics := req.Private.GetKey(ctx, openTokenKey)
	resp.Diagnostics = diagnostics
	var open openToken
	if json.Unmarshal(data, &open) != nil {
		return // Nothing was opened.
	}
	var problems []problem
	// A token that arrived expired has had its warning.
	if open.Expiry != nil && open.Expiry.In > 0 && time.Now().After(open.Expiry.At) {
		problems = append(problems, expiredInUse(*open.Expiry))
	}
	problems = append(problems, e.provider.leases.revoke(ctx, open.Lease)...)
	resp.Diagnostics.Append(inBlock.diagnostics(problems...)...)
}
