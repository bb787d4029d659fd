package provider

import (
	"math/big"

	"github.com/hashicorp/terraform-plugin-framework/diag"
	"github.com/hashicorp/terraform-plugin-framework/path"
	"github.com/hashicorp/terraform-plugin-go/tftypes"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// layerOf turns a block's configuration into plain values. It uses no reflection, which costs more than a request.
func layerOf(config tftypes.Value, place settings.Place) settings.Layer {
	l := settings.Layer{}
	addObject(l, config, "", place)
	return l
}

func addObject(l settings.Layer, object tftypes.Value, prefix settings.Name, place settings.Place) {
	for name, raw := range as[map[string]tftypes.Value](object) {
		if raw.IsNull() {
			continue
		}
		v := settings.Value{Name: prefix + settings.Name(name), Place: place, Set: true, Unknown: !raw.IsFullyKnown()}
		switch t := raw.Type(); {
		case t.Is(tftypes.Object{}):
			v.Unknown = !raw.IsKnown()
			addObject(l, raw, v.Name.Member(""), place)
		case t.Is(tftypes.String):
			v.Text = as[string](raw)
		case t.Is(tftypes.Bool):
			v.Flag = as[bool](raw)
		case t.Is(tftypes.Number):
			v.Number, _ = new(as[big.Float](raw)).Int64()
		case t.Is(tftypes.List{}):
			for _, element := range as[[]tftypes.Value](raw) {
				if element.IsKnown() {
					v.List = append(v.List, as[string](element))
				}
			}
		case t.Is(tftypes.Map{}):
			v.Entries = map[string]string{}
			for key, element := range as[map[string]tftypes.Value](raw) {
				if !element.IsNull() {
					v.Entries[key] = as[string](element)
				}
			}
		}
		l[v.Name] = v
	}
}

// as gives the zero T for a null or unknown value. The schema has settled the type.
func as[T any](v tftypes.Value) T {
	var result T
	_ = v.As(&result)
	return result
}

// diagnostics converts the problems of the block at the given place. Only its own arguments can be pointed at.
func diagnostics(here settings.Place, problems []settings.Problem) diag.Diagnostics {
	var all diag.Diagnostics
	for _, p := range problems {
		var d diag.Diagnostic = diag.NewErrorDiagnostic(p.Summary, p.Detail)
		if p.Warning {
			d = diag.NewWarningDiagnostic(p.Summary, p.Detail)
		}
		if p.At.Place == here && p.At.Quotable() {
			d = diag.WithPath(path.Root(string(p.At.Name)), d)
		}
		all.Append(d)
	}
	return all
}
