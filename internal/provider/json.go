package provider

import (
	"encoding/json"
	"fmt"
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

// maxDepth limits a member of claims or other_fields. A value with thousands of levels stalls the CLI, and then fails it.
const maxDepth = 64

// setJSON sets an attribute to an object from the token's reply. It warns of the members that it makes null.
func (r result) setJSON(n settings.Name, members map[string]any, token *oauth.Token) []settings.Problem {
	members = maps.Clone(members)
	var tooDeep []string
	for name, member := range members {
		if depthOf(member) > maxDepth {
			members[name], tooDeep = nil, append(tooDeep, name)
		}
	}
	r[string(n)] = fromJSON(members)
	if slices.Sort(tooDeep); len(tooDeep) == 0 {
		return nil
	}
	return []settings.Problem{{
		Warning: true, Summary: "Value nested too deep",
		Detail: fmt.Sprintf("These members of %q are over %d levels deep, and so are null: %s. The token itself is whole.", n, maxDepth, token.Scrub(strings.Join(tooDeep, ", "))),
	}}
}

// depthOf counts the lists and objects that are inside one another.
func depthOf(v any) (depth int) {
	items, nests := v.([]any)
	if object, ok := v.(map[string]any); ok {
		items, nests = slices.Collect(maps.Values(object)), true
	}
	if !nests {
		return 0
	}
	for _, item := range items {
		depth = max(depth, depthOf(item))
	}
	return depth + 1
}

// fromJSON gives objects and tuples, as jsondecode does.
func fromJSON(v any) tftypes.Value {
	switch v := v.(type) {
	case map[string]any:
		t, values := tftypes.Object{AttributeTypes: map[string]tftypes.Type{}}, map[string]tftypes.Value{}
		for key, item := range v {
			key = norm.NFC.String(key) // The CLI normalizes names, and refuses a value whose type then differs.
			values[key] = fromJSON(item)
			t.AttributeTypes[key] = values[key].Type()
		}
		return tftypes.NewValue(t, values)
	case []any:
		t, values := tftypes.Tuple{ElementTypes: make([]tftypes.Type, len(v))}, make([]tftypes.Value, len(v))
		for i, item := range v {
			values[i] = fromJSON(item)
			t.ElementTypes[i] = values[i].Type()
		}
		return tftypes.NewValue(t, values)
	case json.Number:
		// Writing out a number such as 1e999999999 would stall the CLI.
		const precision = 512 // The CLI's own.
		number, _, err := big.ParseFloat(v.String(), 10, precision, big.ToNearestEven)
		if err == nil && !number.IsInf() && math.Abs(float64(number.MantExp(nil))) <= 2*precision {
			return tftypes.NewValue(tftypes.Number, number)
		}
		return tftypes.NewValue(tftypes.String, v.String())
	case bool:
		return tftypes.NewValue(tftypes.Bool, v)
	case string:
		return tftypes.NewValue(tftypes.String, v)
	}
	return tftypes.NewValue(tftypes.String, nil)
}
