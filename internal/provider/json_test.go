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
				if member.IsNull() == c.kept {
					t.Errorf("the member is null: %t, want it kept: %t", member.IsNull(), c.kept)
				}
				if (len(warnings) == 0) != c.kept {
					t.Errorf("got the warnings %v, want one: %t", warnings, !c.kept)
				}
			})
		}
	}
}

func TestCostlyValuesCountAsSeveral(t *testing.T) {
	nested := func(levels int) (value any) {
		for range levels {
			value = []any{value}
		}
		return value
	}
	for name, c := range map[string]struct {
		value any
		want  int
	}{
		"an ordinary fraction": {value: json.Number("0.000001"), want: 1},
		"zero":                 {value: json.Number("0"), want: 1},
		"a huge number":        {value: json.Number("1e999"), want: 1},
		"a tiny number":        {value: json.Number("1e-300"), want: 8},
		"15 levels":            {value: nested(15), want: 16},
		"16 levels":            {value: nested(16), want: 18},
	} {
		t.Run(name, func(t *testing.T) {
			if got := sizeOf(c.value).values; got != c.want {
				t.Errorf("got %d values, want %d", got, c.want)
			}
		})
	}
}

func TestMostValuesThatAreKept(t *testing.T) {
	for name, c := range map[string]struct {
		items int
		kept  bool
	}{
		"at the limit": {items: maxValues - 2, kept: true}, // The list counts too, and so does the other member.
		"beyond it":    {items: maxValues - 1},
	} {
		t.Run(name, func(t *testing.T) {
			r := result{}
			warnings := r.setJSON(attrClaims, map[string]any{"a": make([]any, c.items), "sub": "app"}, &oauth.Token{})
			members := resultOf(r[string(attrClaims)])
			if got := !members["a"].IsNull(); got != c.kept {
				t.Errorf("the large member is kept: got %t, want %t", got, c.kept)
			}
			if got := len(warnings) > 0; got == c.kept {
				t.Errorf("got the warnings %v, want one: %t", warnings, !c.kept)
			}
			if members["sub"].IsNull() {
				t.Error("got null for the small member, want it kept")
			}
		})
	}
}
