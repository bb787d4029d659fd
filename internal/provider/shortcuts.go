package provider

import (
	"context"
	"sync"

	"github.com/hashicorp/terraform-plugin-framework/attr"
	"github.com/hashicorp/terraform-plugin-framework/ephemeral"
	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// This file spares the ephemeral oidc_client_token most of the framework's look-ups of attributes. Each of those copies
// a whole schema, which would be a third of this provider's work in a large plan.

var ephemeralTokenType = sync.OnceValue(func() tftypes.Type {
	var resp ephemeral.SchemaResponse
	ephemeralToken{}.Schema(context.Background(), ephemeral.SchemaRequest{}, &resp)
	return resp.Schema.Type().TerraformType(context.Background())
})

// plainlyValid reports whether the framework would find nothing wrong with a block, and so need not be asked.
// That holds where our own checks pass, and no argument that is set has members.
func plainlyValid(req *tfprotov6.ValidateEphemeralResourceConfigRequest, keyring *settings.Keyring) bool {
	if req.TypeName != "oidc_client_token" || req.Config == nil {
		return false
	}
	config, err := req.Config.Unmarshal(ephemeralTokenType())
	if err != nil {
		return false
	}
	block := layerOf(config, settings.InBlock)
	plain := 0
	for _, a := range settings.EphemeralTokenBlock {
		if block[a.Name].Set && a.Type != settings.Object {
			plain++
		}
	}
	return plain == len(block) && len(settings.Validate(block, keyring)) == 0
}

// typeOnly stands in for a result's schema. The framework looks up each null value there, to see whether it is a nested
// block. This schema has none, so typeOnly answers without the look-up.
type typeOnly struct {
	schema.Schema
	of attr.Type
}

func (s typeOnly) Type() attr.Type { return s.of }

func (typeOnly) TypeAtTerraformPath(context.Context, *tftypes.AttributePath) (attr.Type, error) {
	return types.DynamicType, nil
}
