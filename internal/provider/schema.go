package provider

import (
	"maps"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

type attributes map[settings.Name]schema.Attribute

// schemaOf returns the attributes of a block's schema: its arguments and its results. The framework has an Attribute interface
// for each kind of block, all with the same methods, so the ephemeral resource's attribute types serve for all three.
func schemaOf[A any](arguments []settings.Argument, results ...attributes) map[string]A {
	all := attributes{}
	for _, a := range arguments {
		all[a.Name] = attributeOf(a)
	}
	for _, more := range results {
		maps.Copy(all, more)
	}
	converted := make(map[string]A, len(all))
	for name, attribute := range all {
		converted[name.Last()] = any(attribute).(A) //nolint:forcetypeassert // See above. Any test of a schema would panic otherwise.
	}
	return converted
}

func attributeOf(a settings.Argument) schema.Attribute {
	switch a.Type {
	case settings.Object:
		return schema.SingleNestedAttribute{Optional: true, Attributes: schemaOf[schema.Attribute](a.Members), MarkdownDescription: a.Doc}
	case settings.Bool:
		return schema.BoolAttribute{Optional: true, MarkdownDescription: a.Doc}
	case settings.Integer:
		return schema.Int64Attribute{Optional: true, MarkdownDescription: a.Doc}
	case settings.List:
		return schema.ListAttribute{Optional: true, ElementType: types.StringType, MarkdownDescription: a.Doc}
	case settings.Map:
		return schema.MapAttribute{Optional: true, Sensitive: a.Secret, ElementType: types.StringType, MarkdownDescription: a.Doc}
	default:
		return schema.StringAttribute{Optional: !a.Required, Required: a.Required, Sensitive: a.Secret, MarkdownDescription: a.Doc}
	}
}
