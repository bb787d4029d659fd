package provider

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"unicode/utf8"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/datasource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
)

const (
	argEncryptionKey   name = "encryption_public_key"
	argAllowInState    name = "allow_token_in_state"
	attrEncryptedToken name = "encrypted_access_token"
)

// dataToken is the data source. The CLI stores all that it returns.
type dataToken struct {
	provider *Provider
	source   *source
}

var (
	_ datasource.DataSourceWithConfigure      = (*dataToken)(nil)
	_ datasource.DataSourceWithValidateConfig = (*dataToken)(nil)
)

func (d *dataToken) Metadata(_ context.Context, req datasource.MetadataRequest, resp *datasource.MetadataResponse) {
	resp.TypeName = req.ProviderTypeName + "_client_token"
}

func (d *dataToken) Schema(_ context.Context, _ datasource.SchemaRequest, resp *datasource.SchemaResponse) {
	resp.Schema = schema.Schema{
		MarkdownDescription: "Gets an access token with the client credentials grant, for older CLIs and for arguments that refuse ephemeral values. " +
			"State holds the token, or its ciphertext, and no credential.",
		Attributes: merged[schema.Attribute](settingAttributes(), requestAttributes(), resultAttributes(), attributes{
			argEncryptionKey: schema.StringAttribute{Optional: true,
				MarkdownDescription: "An RSA public key in PEM, of 2048 bits or more. With it, `access_token` is null and `encrypted_access_token` is set."},
			argAllowInState: schema.BoolAttribute{Optional: true,
				MarkdownDescription: "Silences the warning that `access_token` is stored in state. Default: `false`."},
			attrEncryptedToken: schema.ListAttribute{Computed: true, Sensitive: true, ElementType: types.StringType,
				MarkdownDescription: "The access token in pieces, each encrypted for `rsadecrypt` and in base64. Null without `encryption_public_key`."},
		}),
	}
}

func (d *dataToken) Configure(_ context.Context, req datasource.ConfigureRequest, _ *datasource.ConfigureResponse) {
	d.source, _ = req.ProviderData.(*source)
}

func (d *dataToken) ValidateConfig(_ context.Context, req datasource.ValidateConfigRequest, resp *datasource.ValidateConfigResponse) {
	args := argumentsOf(req.Config.Raw, inBlock)
	_, problems := encryptionKey(args)
	resp.Diagnostics = inBlock.diagnostics(append(problems, d.provider.validateBlock(args)...)...)
}

func (d *dataToken) Read(ctx context.Context, req datasource.ReadRequest, resp *datasource.ReadResponse) {
	// The framework starts the state as a copy of the configuration, credentials and all.
	resp.State.RemoveResource(ctx)

	args := argumentsOf(req.Config.Raw, inBlock)
	r, problems := d.read(ctx, args)
	if resp.Diagnostics = inBlock.diagnostics(problems...); failed(problems) {
		return
	}
	for _, s := range settings {
		if s.secret {
			r.setNull(s.name)
		}
	}
	r.setNull(argParameters)
	resp.State.Raw = r.object(req.Config.Raw.Type())
}

func (d *dataToken) read(ctx context.Context, args arguments) (result, []problem) {
	key, problems := encryptionKey(args)
	if failed(problems) {
		return nil, problems
	}
	g, problems := d.source.get(ctx, args)
	if failed(problems) {
		return nil, problems
	}

	r := newResult(args, g.token)
	switch {
	case key != nil:
		pieces, err := encrypt(key, g.token.Access)
		if err != nil {
			return nil, []problem{invalid(args.get(argEncryptionKey), err)}
		}
		r.setNull(attrAccessToken)
		r.setList(attrEncryptedToken, pieces)
	case !args.flag(argAllowInState):
		problems = append(problems, problem{
			warning: true, summary: "Access token stored in state",
			detail: fmt.Sprintf("Whoever reads the state or a saved plan can use this token until it expires. "+
				"To keep it out, use the ephemeral resource oidc_client_token, or set %q. To accept it, set %s = true.", argEncryptionKey, argAllowInState),
		})
	}
	return r, problems
}

// encryptionKey is nil for an argument that is null or unknown.
func encryptionKey(args arguments) (*rsa.PublicKey, []problem) {
	v := args.get(argEncryptionKey)
	if !v.known() {
		return nil, nil
	}
	key, err := load(v, keys.RSAPublic)
	if err != nil {
		return nil, []problem{asProblem(err)}
	}
	return key, nil
}

// encrypt cuts the token into pieces that fit the key. Each is whole UTF-8, as rsadecrypt returns a string.
func encrypt(key *rsa.PublicKey, token string) ([]string, error) {
	const padding = 11
	var pieces []string
	for token != "" {
		size := min(len(token), key.Size()-padding)
		for size < len(token) && size > 1 && !utf8.RuneStart(token[size]) {
			size--
		}
		piece, err := rsa.EncryptPKCS1v15(rand.Reader, key, []byte(token[:size])) //nolint:staticcheck // rsadecrypt takes no other padding.
		if err != nil {
			return nil, err
		}
		pieces, token = append(pieces, base64.StdEncoding.EncodeToString(piece)), token[size:]
	}
	return pieces, nil
}
