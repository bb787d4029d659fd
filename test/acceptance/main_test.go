// Package acceptance tests the provider through a real CLI against the mock realm.
// Tests of values use terraform-plugin-testing. Tests of warnings, files and processes run the built binary.
package acceptance

import (
	"crypto/rand"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/terraform-plugin-framework/providerserver"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-testing/echoprovider"
	"github.com/hashicorp/terraform-plugin-testing/helper/resource"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/provider"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockapi"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
)

var (
	cli    *harness.CLI
	secret = "s+/:%" + rand.Text() + rand.Text() + rand.Text() // Reserved characters, and long enough for HS512.
	app    = mockrealm.Client{ID: "app", Secret: secret, Scopes: []string{"read", "write"}}
)

func TestMain(m *testing.M) {
	cli = harness.SetupTests()
	defer cli.Close()

	harness.Isolate()
	for name, value := range map[string]string{
		"TF_ACC_TERRAFORM_PATH": cli.Path, "TF_ACC_PROVIDER_HOST": cli.Host, "TF_ACC_PROVIDER_NAMESPACE": "hashicorp",
		"TF_CLI_CONFIG_FILE": cli.ConfigFile(), "CHECKPOINT_DISABLE": "1",
	} {
		_ = os.Setenv(name, value)
	}
	m.Run()
}

func startRealm(t *testing.T, config mockrealm.Config) *mockrealm.Server {
	t.Helper()
	if config.Clients == nil {
		config.Clients = []mockrealm.Client{app}
	}
	realm := mockrealm.Start(config)
	t.Cleanup(realm.Close)
	return realm
}

// steps runs with terraform-plugin-testing. As a unit test it needs no TF_ACC, so it cannot be skipped.
func steps(t *testing.T, all ...resource.TestStep) {
	t.Helper()
	resource.UnitTest(t, resource.TestCase{
		ProtoV6ProviderFactories: map[string]func() (tfprotov6.ProviderServer, error){
			"oidc": providerserver.NewProtocol6WithError(provider.New("test")),
			"mockapi": func() (tfprotov6.ProviderServer, error) {
				return providerserver.NewProtocol6(mockapi.New())(), nil
			},
			"echo": echoprovider.NewProviderServer(),
		},
		Steps: all,
	})
}

// workspace runs the built binary.
func workspace(t *testing.T, blocks ...string) *harness.Workspace {
	t.Helper()
	config, plugins := strings.Join(blocks, "\n"), []harness.Plugin{harness.OIDC}
	if strings.Contains(config, "mockapi") {
		plugins = append(plugins, harness.MockAPI)
	}
	w, err := cli.NewWorkspace(harness.Requires(plugins...) + config)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func run(t *testing.T, w *harness.Workspace, args ...string) string {
	t.Helper()
	out, err := w.Run(args...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

type (
	args = harness.Args
	expr = harness.Expr
)

// at addresses the realm as the client app, with any changes.
func at(realm *mockrealm.Server, changes ...args) args {
	return merge(args{"host": realm.URL, "realm": mockrealm.Realm, "client_id": app.ID, "client_secret": secret}, merge(changes...))
}

var (
	merge          = harness.Merge
	providerBlock  = harness.Provider
	ephemeralBlock = harness.Ephemeral
	dataBlock      = harness.Data
)

// bothBlocks writes the ephemeral resource and the data source.
func bothBlocks(name string, a args) string {
	return ephemeralBlock(name, a) + dataBlock(name, args{"allow_token_in_state": true}, a)
}

// consumer calls the realm's API with a token.
func consumer(realm *mockrealm.Server, token expr) string {
	return harness.Consumer(realm.URL+"/api/", token)
}

const ephemeralToken expr = "ephemeral.oidc_client_token.t.access_token"

// want describes a diagnostic.
type want struct {
	on    string // The argument that it points at; "" for none.
	words []string
}

const anywhere = "*"

func says(on string, words ...string) want { return want{on, words} }

// wantDiagnostics checks those of the blocks with the given name.
func wantDiagnostics(t *testing.T, all []harness.Diagnostic, name string, count int, severity string, w want) {
	t.Helper()
	found := slices.DeleteFunc(slices.Clone(all), func(d harness.Diagnostic) bool { return !d.IsOf(name) })
	if len(found) != count {
		t.Errorf("%s: got %d diagnostics, want %d: %+v", name, len(found), count, found)
	}
	for _, d := range found {
		if d.Severity != severity {
			t.Errorf("%s: got the severity %s, want %s: %s", name, d.Severity, severity, d.Detail)
		}
		if w.on != anywhere && d.Argument() != w.on {
			t.Errorf("%s: it points at %q, want %q: %s", name, d.Argument(), w.on, d.Detail)
		}
		for _, word := range w.words {
			if !strings.Contains(d.Summary+"\n"+d.Detail, word) {
				t.Errorf("%s: want %q in: %s\n%s", name, word, d.Summary, d.Detail)
			}
		}
		if strings.Contains(fmt.Sprint(d), secret[5:]) {
			t.Errorf("%s: got %+v, want no secret in it", name, d)
		}
	}
}

// failure is a block's arguments and the error that they earn.
type failure struct {
	args args
	want want
}

// wantFailures runs one command on a configuration with both kinds of block for each case.
func wantFailures(t *testing.T, command, preamble string, cases map[string]failure) []harness.Diagnostic {
	t.Helper()
	blocks := []string{preamble}
	for name, c := range cases {
		blocks = append(blocks, bothBlocks(name, c.args))
	}
	w := workspace(t, blocks...)
	for _, name := range []string{"ACTIONS_ID_TOKEN_REQUEST_URL", "ACTIONS_ID_TOKEN_REQUEST_TOKEN"} {
		w.Env[name] = os.Getenv(name) // Only a test sets these, as TestMain has cleared them.
	}
	all, ok := w.Diagnose(command)
	if ok {
		t.Errorf("%s succeeded, want it to fail", command)
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { wantDiagnostics(t, all, name, 2, "error", c.want) })
	}
	return all
}

func wantWords(t *testing.T, out string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(strings.Join(strings.Fields(out), " "), word) {
			t.Errorf("want %q in:\n%s", word, out)
		}
	}
}
