package provider

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/hashicorp/terraform-plugin-go/tftypes"
	"golang.org/x/text/unicode/norm"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// maxDepth limits a member of claims or other_fields. A value with thousands of levels stalls the CLI, and then fails it.
const maxDepth = 64

// setJSON sets an attribute to an object from the token's reply. It warns of the members that it makes null.
func (r result) setJSON(n settings.Name, members map[string]any, token *oauth.Token) []settings.Problem {
	kept := maps.Clone(members)
	var tooDeep []string
	for name, member := range members {
		if depthOf(member) > maxDepth {
			kept[name] = nil
			tooDeep = append(tooDeep, name)
		}
	}
	r[string(n)] = fromJSON(kept)
	if len(tooDeep) == 0 {
		return nil
	}
	slices.Sort(tooDeep)
	return []settings.Problem{{
		Warning: true, Summary: "Value nested too deep",
		Detail: fmt.Sprintf("These members of %q are over %d levels deep, and so are null: %s. The token itself is whole.", n, maxDepth, token.Scrub(strings.Join(tooDeep, ", "))),
	}}
}

// depthOf counts the lists and objects that are inside one another.
func depthOf(v any) int {
	switch v := v.(type) {
	case []any:
		return 1 + deepest(slices.Values(v))
	case map[string]any:
		return 1 + deepest(maps.Values(v))
	}
	return 0
}

func deepest(items iter.Seq[any]) int {
	depth := 0
	for item := range items {
		depth = max(depth, depthOf(item))
	}
	return depth
}

// fromJSON gives objects and tuples, as jsondecode does.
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

// numberOf gives a number such as 1e999999999 as a string, as writing it out would stall the CLI.
func numberOf(written json.Number) tftypes.Value {
	const precision = 512 // The CLI's own.
	number, _, err := big.ParseFloat(written.String(), 10, precision, big.ToNearestEven)
	if err != nil || number.IsInf() {
		return tftypes.NewValue(tftypes.String, written.String())
	}
	if exponent := number.MantExp(nil); exponent > 2*precision || exponent < -2*precision {
		return tftypes.NewValue(tftypes.String, written.String())
	}
	return tftypes.NewValue(tftypes.Number, number)
}
