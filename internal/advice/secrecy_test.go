package advice

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

// A string that is passed in has been scrubbed. A new type belongs here only if no secret can be reached from it.
var typesWithoutSecrets = []string{
	"settings.Redacted", "[]settings.Name", "*oauth.Error", "*network.Error", "oauth.Expiry", "*oauth.Expiry", "oauth.Spared", "oauth.TokenKind", "bool", "int", "string",
}

func TestNoFunctionTakesASecret(t *testing.T) {
	checked := 0
	for _, name := range must.Value(filepath.Glob("*.go"))(t) {
		for _, declaration := range must.Value(parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution))(t).Decls {
			function, ok := declaration.(*ast.FuncDecl)
			if !ok || !function.Name.IsExported() || strings.HasSuffix(name, "_test.go") {
				continue
			}
			checked++
			for _, parameter := range function.Type.Params.List {
				if kind := types.ExprString(parameter.Type); !slices.Contains(typesWithoutSecrets, kind) {
					t.Errorf("%s takes a %s", function.Name, kind)
				}
			}
		}
	}
	if checked == 0 {
		t.Error("no function was found")
	}
}

func TestRedactedSettingsHoldNoValue(t *testing.T) {
	const value = "hush"
	t.Setenv(settings.AssertionAudience.Variable(), value)
	t.Setenv(settings.PrivateKeyFile.Variable(), value)
	instance, _ := settings.Configure(given{settings.Headers: map[string]string{"X-Key": value}}.layer(), &settings.Keyring{})
	resolved, problems := instance.Resolve(given{
		settings.TokenURL: "https://sso.test/t?key=" + value, settings.ClientID: value, settings.ClientSecret: strings.Repeat(value, 8), settings.AuthMethod: "client_secret_jwt",
		settings.PasswordGrant: nil, settings.Username: value, settings.Password: value, settings.Target: "https://api.test/" + value,
		settings.Parameters: map[string]string{"totp": value}, settings.Scopes: []string{value}, settings.Audience: value,
	}.layer())
	if len(problems) > 0 {
		t.Fatal(problems)
	}
	redacted := resolved.Redacted()
	if all := fmt.Sprintf("%#v", redacted); strings.Contains(all, value) || !strings.Contains(all, "totp") || len(redacted.Dropped) == 0 {
		t.Errorf("got %s", all)
	}
	if redacted.Setting(settings.TokenURL).Quotable() || !redacted.Setting(settings.ClientID).Quotable() {
		t.Error("without its text, a value must still tell whether the CLI may print its line")
	}
}
