package provider

import (
	"encoding/json"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

func TestDeepestValueThatIsKept(t *testing.T) {
	wrappers := map[string]func(any) any{
		"lists":   func(v any) any { return []any{"beside", v} },
		"objects": func(v any) any { return map[string]any{"in": v} },
	}
	for _, c := range []struct {
		name      string
		innermost any
		levels    int // Around it.
		kept      bool
	}{
		{name: "a number at the limit", innermost: json.Number("1"), levels: maxDepth, kept: true},
		{name: "a string at the limit", innermost: "s", levels: maxDepth, kept: true},
		{name: "a string beyond it", innermost: "s", levels: maxDepth + 1},
		{name: "an empty list at the limit", innermost: []any{}, levels: maxDepth - 1, kept: true},
		{name: "an empty object beyond it", innermost: map[string]any{}, levels: maxDepth},
	} {
		for kind, wrap := range wrappers {
			t.Run(c.name+" in "+kind, func(t *testing.T) {
				value := c.innermost
				for range c.levels {
					value = wrap(value)
				}
				r := result{}
				warnings := r.setJSON(attrClaims, map[string]any{"deep": value}, &oauth.Token{})
				member := resultOf(r[string(attrClaims)])["deep"]
				if member.IsNull() == c.kept || (len(warnings) == 0) != c.kept {
					t.Errorf("the member is null: %t, with the warnings %v", member.IsNull(), warnings)
				}
			})
		}
	}
}
