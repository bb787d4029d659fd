package provider

import (
	"cmp"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"math/big"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-go/tftypes"
	"golang.org/x/text/unicode/norm"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// These are the limits on what a reply can put into an attribute. Far beyond them, a value stalls the CLI and fills memory.
const (
	maxDepth  = 64     // Of a member of claims or other_fields.
	maxValues = 20_000 // In one attribute, at all levels.
)

// setJSON sets an attribute to an object from the token's reply. It warns of the members that it makes null.
func (r result) setJSON(n settings.Name, members map[string]any, token *oauth.Token) []settings.Problem {
	tooDeep, tooLarge := beyondLimits(members)
	kept := maps.Clone(members)
	for _, name := range slices.Concat(tooDeep, tooLarge) {
		kept[name] = nil
	}
	r[string(n)] = fromJSON(kept)

	var warnings []settings.Problem
	if len(tooDeep) > 0 {
		warnings = append(warnings, settings.Problem{
			Warning: true, Summary: "Value nested too deep",
			Detail: fmt.Sprintf("These members of %q are over %d levels deep, and so are null: %s. The token itself is whole.", n, maxDepth, token.Scrub(strings.Join(tooDeep, ", "))),
		})
	}
	if len(tooLarge) > 0 {
		warnings = append(warnings, tooManyValues(n, "these members are null: "+token.Scrub(strings.Join(tooLarge, ", "))))
	}
	return warnings
}

func tooManyValues(n settings.Name, outcome string) settings.Problem {
	return settings.Problem{
		Warning: true, Summary: "Too many values",
		Detail: fmt.Sprintf("%q holds at most %d values, so %s. The token itself is whole.", n, maxValues, outcome),
	}
}

// beyondLimits names the members that must become null. The smallest get the room first, so that a claim such as aud stays.
func beyondLimits(members map[string]any) (tooDeep, tooLarge []string) {
	sizes := map[string]size{}
	for name, member := range members {
		sizes[name] = sizeOf(member)
	}
	smallestFirst := slices.SortedFunc(maps.Keys(members), func(a, b string) int {
		return cmp.Or(cmp.Compare(sizes[a].values, sizes[b].values), cmp.Compare(a, b))
	})

	room := maxValues
	for _, name := range smallestFirst {
		switch s := sizes[name]; {
		case s.depth > maxDepth:
			tooDeep = append(tooDeep, name)
		case s.values > room:
			tooLarge = append(tooLarge, name)
		default:
			room -= s.values
		}
	}
	slices.Sort(tooDeep)
	return tooDeep, tooLarge
}

// size measures a JSON value.
type size struct {
	depth  int // Of the lists and objects that are inside one another.
	values int // The value itself, and all that are in it.
}

func sizeOf(v any) size {
	switch v := v.(type) {
	case []any:
		return sizeAround(slices.Values(v))
	case map[string]any:
		return sizeAround(maps.Values(v))
	case json.Number:
		return size{values: weightOf(v)}
	}
	return size{values: 1}
}

// weightOf returns how many values a number counts as. That is more than one only below about 1e-39, as the plugin
// library is slow to write out each zero after the point.
func weightOf(number json.Number) int {
	const zeroBitsPerValue = 128
	rounded, _ := number.Float64() // One that is out of range becomes a string, which costs little.
	_, exponent := math.Frexp(rounded)
	return 1 + max(0, -exponent)/zeroBitsPerValue
}

// sizeAround measures a list or an object that has these items. One with many levels in it counts as several values,
// as the plugin library checks each level again for each one around it.
func sizeAround(items iter.Seq[any]) size {
	const levelsPerValue = 16
	whole := size{depth: 1, values: 1}
	for item := range items {
		part := sizeOf(item)
		whole.depth = max(whole.depth, 1+part.depth)
		whole.values += part.values
	}
	whole.values += whole.depth / levelsPerValue
	return whole
}

// fromJSON returns a JSON value as the CLI's value, with objects and tuples as jsondecode gives them.
func fromJSON(v any) tftypes.Value {
	switch v := v.(type) {
	case map[string]any:
		return objectOf(v)
	case []any:
		return tupleOf(v)
	case json.Number:
		return numberOf(v)
	case bool:
		return tftypes.NewValue(tftypes.Bool, v)
	case string:
		return tftypes.NewValue(tftypes.String, v)
	}
	return tftypes.NewValue(tftypes.String, nil)
}

func objectOf(members map[string]any) tftypes.Value {
	types := map[string]tftypes.Type{}
	values := map[string]tftypes.Value{}
	for key, member := range members {
		name := norm.NFC.String(key) // The CLI normalizes names, and refuses a value whose type then differs.
		values[name] = fromJSON(member)
		types[name] = values[name].Type()
	}
	return tftypes.NewValue(tftypes.Object{AttributeTypes: types}, values)
}

func tupleOf(items []any) tftypes.Value {
	types := make([]tftypes.Type, len(items))
	values := make([]tftypes.Value, len(items))
	for i, item := range items {
		values[i] = fromJSON(item)
		types[i] = values[i].Type()
	}
	return tftypes.NewValue(tftypes.Tuple{ElementTypes: types}, values)
}

// numberOf returns a JSON number as the CLI's number. One such as 1e999999999, or one of very many digits, becomes a
// string, as converting it would stall the CLI.
func numberOf(written json.Number) tftypes.Value {
	const maxDigits, maxExponent = 512, 1024
	asString := tftypes.NewValue(tftypes.String, written.String())
	if len(written) > maxDigits {
		return asString
	}
	// The number reaches the CLI in decimal. These bits are plenty to give back the same digits, and more would be slow.
	precision := uint(96 + 4*len(written))
	number, _, err := big.ParseFloat(written.String(), 10, precision, big.ToNearestEven)
	if err != nil || number.IsInf() {
		return asString
	}
	if exponent := number.MantExp(nil); exponent > maxExponent || exponent < -maxExponent {
		return asString
	}
	return tftypes.NewValue(tftypes.Number, number)
}
