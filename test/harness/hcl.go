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
