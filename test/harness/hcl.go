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

// Proxy writes an oidc_proxy.
func Proxy(name string, args ...Args) string {
	return Block(fmt.Sprintf(`ephemeral "oidc_proxy" %q`, name), Merge(args...))
}

// Consumer writes a second provider, and a resource that calls the URI with the token.
func Consumer(uri any, token Expr, more ...Args) string {
	return Block(`provider "mockapi"`, Merge(Args{"uri": uri, "bearer_token": token}, Merge(more...))) + Block(`resource "mockapi_call" "c"`, nil)
}

// ProxyConsumer is a Consumer of the oidc_proxy named p.
func ProxyConsumer(more ...Args) string {
	return Consumer(Expr("ephemeral.oidc_proxy.p.url"), "ephemeral.oidc_proxy.p.token", Args{"ca_cert_pem": Expr("ephemeral.oidc_proxy.p.certificate_pem")}, Merge(more...))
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

// Ensure adds postconditions to a block.
func Ensure(block string, conditions ...string) string {
	block = strings.TrimSuffix(block, "}\n") + "lifecycle {\n"
	for _, condition := range conditions {
		block += Block("postcondition", Args{"condition": Expr(condition), "error_message": "Not so."})
	}
	return block + "}\n}\n"
}

// Times gives the last block of a configuration a count.
func Times(count int, config string) string {
	return fmt.Sprintf("%s  count = %d\n}\n", strings.TrimSuffix(config, "}\n"), count)
}

// Shell runs a command in apply, with the URL and TOKEN of the oidc_proxy that has the same name.
func Shell(name, command string) string {
	return fmt.Sprintf("resource \"terraform_data\" %q {\n%s}\n", name, Block(`provisioner "local-exec"`, Args{
		"command": command, "environment": Expr(fmt.Sprintf("{ URL = ephemeral.oidc_proxy.%s.url, TOKEN = ephemeral.oidc_proxy.%[1]s.token }", name)),
	}))
}
