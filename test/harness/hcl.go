package harness

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Args are a block's arguments. A nil value leaves one out.
type Args map[string]any

// Expr is written into a block as it is. Other values become literals.
type Expr string

// Merge lays each set of arguments over those before it.
func Merge(all ...Args) Args {
	merged := Args{}
	for _, args := range all {
		maps.Copy(merged, args)
	}
	return merged
}

// Provider writes the oidc provider block.
func Provider(args ...Args) string { return Block(`provider "oidc"`, Merge(args...)) }

// Ephemeral writes the ephemeral resource.
func Ephemeral(name string, args ...Args) string {
	return Block(fmt.Sprintf(`ephemeral "oidc_client_token" %q`, name), Merge(args...))
}

// Data writes the data source.
func Data(name string, args ...Args) string {
	return Block(fmt.Sprintf(`data "oidc_client_token" %q`, name), Merge(args...))
}

// Consumer writes a second provider, and a resource that calls the URI with the token.
func Consumer(uri string, token Expr) string {
	return Block(`provider "mockapi"`, Args{"uri": uri, "bearer_token": token}) + Block(`resource "mockapi_call" "c"`, nil)
}

// Block writes HCL with one argument on each line.
func Block(header string, args Args) string {
	text := header + " {\n"
	for _, name := range slices.Sorted(maps.Keys(args)) {
		switch value := args[name].(type) {
		case nil:
		case Expr:
			text += fmt.Sprintf("  %s = %s\n", name, value)
		default:
			literal, err := json.Marshal(value)
			if err != nil {
				panic(err)
			}
			text += fmt.Sprintf("  %s = %s\n", name, strings.NewReplacer("${", "$${", "%{", "%%{").Replace(string(literal)))
		}
	}
	return text + "}\n"
}
