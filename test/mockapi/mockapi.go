// Package mockapi is a provider that stands for any consumer of a token: its one resource
// calls an API with the token at every step of its life.
package mockapi

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/datasource"
	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-framework/provider"
	providerschema "github.com/hashicorp/terraform-plugin-framework/provider/schema"
	"github.com/hashicorp/terraform-plugin-framework/resource"
	"github.com/hashicorp/terraform-plugin-framework/resource/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"
)

// New returns the provider.
func New() provider.Provider { return &api{} }

type api struct {
	URI     types.String `tfsdk:"uri"`
	Token   types.String `tfsdk:"bearer_token"`
	CA      types.String `tfsdk:"ca_cert_pem"`
	Only    types.String `tfsdk:"only_in"`
	Seconds types.Int64  `tfsdk:"busy_seconds"`
	client  *http.Client
}

func (*api) Metadata(_ context.Context, _ provider.MetadataRequest, resp *provider.MetadataResponse) {
	resp.TypeName = "mockapi"
}

func (*api) Schema(_ context.Context, _ provider.SchemaRequest, resp *provider.SchemaResponse) {
	resp.Schema.Attributes = map[string]providerschema.Attribute{
		"uri":          providerschema.StringAttribute{Required: true},
		"bearer_token": providerschema.StringAttribute{Required: true, Sensitive: true},
		"ca_cert_pem":  providerschema.StringAttribute{Optional: true},
		"only_in":      providerschema.StringAttribute{Optional: true, Description: "The one phase in which to call."},
		"busy_seconds": providerschema.Int64Attribute{Optional: true, Description: "How long each step goes on calling."},
	}
}

func (a *api) Configure(ctx context.Context, req provider.ConfigureRequest, resp *provider.ConfigureResponse) {
	resp.Diagnostics = req.Config.Get(ctx, a)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(a.CA.ValueString()))
	a.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, MaxIdleConnsPerHost: 10}}
}

func (*api) DataSources(context.Context) []func() datasource.DataSource { return nil }

func (a *api) Resources(context.Context) []func() resource.Resource {
	return []func() resource.Resource{func() resource.Resource { return call{a} }}
}

func (a *api) get(ctx context.Context, phase string, diagnostics *diag.Diagnostics) string {
	if a.Token.IsUnknown() || a.URI.IsUnknown() || !a.Only.IsNull() && a.Only.ValueString() != phase {
		return ""
	}
	// As in many real providers, an interrupt does not end a step that has begun.
	ctx = context.WithoutCancel(ctx)
	for end := time.Now().Add(time.Duration(a.Seconds.ValueInt64()) * time.Second); ; time.Sleep(200 * time.Millisecond) {
		last := !time.Now().Before(end)
		if body := a.getOnce(ctx, phase, diagnostics); last || diagnostics.HasError() {
			return body
		}
	}
}

func (a *api) getOnce(ctx context.Context, phase string, diagnostics *diag.Diagnostics) string {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, a.URI.ValueString(), nil)
	if err != nil {
		diagnostics.AddError("Invalid uri", err.Error())
		return ""
	}
	req.Header.Set("Authorization", "Bearer "+a.Token.ValueString())
	req.Header.Set("X-Phase", phase)
	resp, err := a.client.Do(req)
	if err != nil {
		diagnostics.AddError("API unreachable", err.Error())
		return ""
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		diagnostics.AddError("API refused the call", resp.Status+"\n"+string(body))
	}
	return string(body)
}

type call struct{ api *api }

func (call) Metadata(_ context.Context, _ resource.MetadataRequest, resp *resource.MetadataResponse) {
	resp.TypeName = "mockapi_call"
}

func (call) Schema(_ context.Context, _ resource.SchemaRequest, resp *resource.SchemaResponse) {
	resp.Schema.Attributes = map[string]schema.Attribute{"response": schema.StringAttribute{Computed: true}}
}

func (c call) ModifyPlan(ctx context.Context, _ resource.ModifyPlanRequest, resp *resource.ModifyPlanResponse) {
	c.api.get(ctx, "plan", &resp.Diagnostics)
}

func (c call) Create(ctx context.Context, _ resource.CreateRequest, resp *resource.CreateResponse) {
	if body := c.api.get(ctx, "apply", &resp.Diagnostics); !resp.Diagnostics.HasError() {
		resp.Diagnostics = resp.State.SetAttribute(ctx, path.Root("response"), body)
	}
}

func (c call) Read(ctx context.Context, _ resource.ReadRequest, resp *resource.ReadResponse) {
	c.api.get(ctx, "refresh", &resp.Diagnostics)
}

// Update is never called, as the resource has no argument.
func (call) Update(context.Context, resource.UpdateRequest, *resource.UpdateResponse) {}

func (c call) Delete(ctx context.Context, _ resource.DeleteRequest, resp *resource.DeleteResponse) {
	c.api.get(ctx, "destroy", &resp.Diagnostics)
}
