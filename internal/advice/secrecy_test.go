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
					t.Errorf("%s takes a %s, want only types that can hold no secret", function.Name, kind)
				}
			}
		}
	}
	if checked == 0 {
		t.Error("got no function to check, want those of the package")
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
		t.Fatalf("got %v, want settings that resolve", problems)
	}
	redacted := resolved.Redacted()
	all := fmt.Sprintf("%#v", redacted)
	if strings.Contains(all, value) {
		t.Errorf("want no %q in:\n%s", value, all)
	}
	if !strings.Contains(all, "totp") {
		t.Errorf("want 'totp' in:\n%s", all)
	}
	if got := len(redacted.Dropped); got == 0 {
		t.Errorf("got %d dropped options, want at least 1", got)
	}
	if redacted.Setting(settings.TokenURL).Quotable() {
		t.Error("token_url is quotable without its text, want it to stay unquotable")
	}
	if !redacted.Setting(settings.ClientID).Quotable() {
		t.Error("client_id is not quotable without its text, want it to stay quotable")
	}
}
