package provider

import (
	"context"
	"crypto/rand"
	"strconv"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// ephemeralBlock is what the ephemeral resources share. Neither has the framework's Renew, as that cannot replace a value that consumers hold.
type ephemeralBlock struct{ provider *Provider }

// closer ends what an Open began. The CLI carries only its ID to Close, so tokens stay in this process.
type closer func(context.Context) []settings.Problem

const closerKey = "closer"

func (b ephemeralBlock) ValidateConfig(_ context.Context, req ephemeral.ValidateConfigRequest, resp *ephemeral.ValidateConfigResponse) {
	resp.Diagnostics = diagnostics(settings.InBlock, settings.Validate(layerOf(req.Config.Raw, settings.InBlock), &b.provider.keyring))
}

func (b ephemeralBlock) onClose(ctx context.Context, resp *ephemeral.OpenResponse, end closer) {
	id := strconv.Quote(rand.Text()) // It must be JSON.
	b.provider.closers.Store(id, end)
	resp.Diagnostics.Append(resp.Private.SetKey(ctx, closerKey, []byte(id))...)
}

func (b ephemeralBlock) Close(ctx context.Context, req ephemeral.CloseRequest, resp *ephemeral.CloseResponse) {
	id, _ := req.Private.GetKey(ctx, closerKey) // It fails only for a reserved key.
	stored, _ := b.provider.closers.LoadAndDelete(string(id))
	if end, ok := stored.(closer); ok {
		resp.Diagnostics = diagnostics(settings.InBlock, end(ctx))
	}
}
