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

// addObject adds the members of a block or an object that are set, and those of any object among them.
func addObject(l settings.Layer, object tftypes.Value, prefix settings.Name, place settings.Place) {
	for name, raw := range as[map[string]tftypes.Value](object) {
		if raw.IsNull() {
			continue
		}
		v := settings.Value{Name: prefix + settings.Name(name), Place: place, Set: true, Unknown: !raw.IsFullyKnown()}
		t := raw.Type()
		switch {
		case t.Is(tftypes.Object{}):
			v.Unknown = !raw.IsKnown()
			addObject(l, raw, v.Name.Member(""), place)
		case t.Is(tftypes.String):
			v.Text = as[string](raw)
		case t.Is(tftypes.Bool):
			v.Flag = as[bool](raw)
		case t.Is(tftypes.Number):
			number := as[big.Float](raw)
			v.Number, _ = number.Int64()
		case t.Is(tftypes.List{}):
			v.List = knownElements(raw)
		case t.Is(tftypes.Map{}):
			v.Entries = entriesOf(raw)
		}
		l[v.Name] = v
	}
}

func knownElements(list tftypes.Value) []string {
	var known []string
	for _, element := range as[[]tftypes.Value](list) {
		if element.IsKnown() {
			known = append(known, as[string](element))
		}
	}
	return known
}

// entriesOf returns the entries of a map. It leaves out a null entry, and gives "" for an unknown one.
func entriesOf(m tftypes.Value) map[string]string {
	entries := map[string]string{}
	for key, element := range as[map[string]tftypes.Value](m) {
		if !element.IsNull() {
			entries[key] = as[string](element)
		}
	}
	return entries
}

// as returns a value as a T, and the zero T if it is null or unknown. The schema has settled the type.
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
