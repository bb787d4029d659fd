package pairs

import (
	"crypto/tls"
	"fmt"
	"maps"
	"net"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// Server is what the cases run on.
type Server struct {
	AtKeycloak bool
	Provider   harness.Args      // The provider block.
	Env        map[string]string // For the CLI.
	Recorder   *Recorder         // It must see all of the provider's requests.

	Supports func(Case) bool
	// Prepare registers what a case needs.
	Prepare func(*testing.T, Case) Setup
	// Active reports whether the server would still take an access or refresh token.
	Active func(token string) bool
}

// Setup is the client and the grant of one case.
type Setup struct {
	Args    harness.Args
	Secrets []string // Those in Args, which must show nowhere.
	Brought []string // The user's own tokens among them, which must stay active.
}

// run is one apply of a configuration with all the cases.
type run struct {
	server      Server
	diagnostics []harness.Diagnostic
	traces      harness.Traces
}

// Run applies a configuration that covers every pair, and checks each case's outcome. It then plans again:
// that every block still works shows that no password, key or assertion was harmed.
func Run(t *testing.T, cli *harness.CLI, server Server) {
	t.Helper()
	cases := Covering(server.Supports)
	t.Logf("%d cases", len(cases))
	target := startTargets(t, server, cases)

	server.Env = maps.Collect(maps.All(server.Env)) // A copy, for the cases' own variables.
	setups := map[string]Setup{}
	var working string
	for _, c := range cases {
		setups[c.Name()] = server.Prepare(t, c)
		args := harness.Merge(setups[c.Name()].Args, target.argsFor(t, c))
		if c.Has(FromVariable) {
			moveToVariables(args, server.Env)
		}
		block := blockOf(c, args)
		if c.conflict() != "" {
			t.Run(c.Name()+": "+string(Refused), func(t *testing.T) { wantRefused(t, workspace(t, cli, server, block), c) })
			continue
		}
		working += block + consumerOf(c, target.plain.URL)
	}

	w := workspace(t, cli, server, working)
	w.Env["TF_LOG_PROVIDER"], w.Env["TF_LOG_PATH"] = "DEBUG", "debug.log"
	diagnostics, _ := w.Diagnose("apply", "-auto-approve")
	traces, err := w.Traces("terraform.tfstate", "debug.log", "replies.txt")
	if err != nil {
		t.Fatalf("got %v after %+v, want the run's traces", err, diagnostics)
	}
	r := run{server: server, diagnostics: diagnostics, traces: traces}
	for _, c := range slices.DeleteFunc(cases, func(c Case) bool { return c.conflict() != "" }) {
		t.Run(c.Name()+": "+string(c.Outcome(server.AtKeycloak)), func(t *testing.T) { r.check(t, c, setups[c.Name()]) })
	}
	if _, err := w.Run("plan"); err != nil {
		t.Errorf("got %v from another plan, want each credential to work still", err)
	}
}

// moveToVariables puts each of a case's credentials into env, and names that variable in its place.
func moveToVariables(args harness.Args, env map[string]string) {
	delete(args, string(FromVariable))
	for _, credential := range []string{"client_secret", "private_key", "client_assertion"} {
		if value, isSet := args[credential].(string); isSet {
			variable := fmt.Sprint(credential, "_", len(env))
			env[variable] = value
			args[credential+"_env"] = variable
			delete(args, credential)
		}
	}
}

func workspace(t *testing.T, cli *harness.CLI, server Server, blocks string) *harness.Workspace {
	t.Helper()
	w, err := cli.NewWorkspace(harness.Requires(harness.OIDC) + harness.Provider(server.Provider) + blocks)
	if err != nil {
		t.Fatal(err)
	}
	maps.Copy(w.Env, server.Env)
	return w
}

func wantRefused(t *testing.T, w *harness.Workspace, c Case) {
	t.Helper()
	all, ok := w.Diagnose("plan")
	if ok {
		t.Error("the run succeeded, want a conflict")
	}
	if len(all) != 1 || !strings.Contains(all[0].Summary+all[0].Detail, c.conflict()) {
		t.Errorf("got %+v, want only %q", all, c.conflict())
	}
}

func (r run) check(t *testing.T, c Case, setup Setup) {
	t.Helper()
	outcome, issued := c.Outcome(r.server.AtKeycloak), r.server.Recorder.issuedTo(c)
	r.checkDiagnostics(t, c, outcome)
	if !strings.Contains(string(r.traces["replies.txt"]), c.Name()+" accepted\n") {
		t.Fatal("the API accepted no call, want one")
	}
	if got := len(issued); got == 0 {
		t.Fatalf("got %d tokens, want at least 1", got)
	}

	for _, got := range issued {
		wantAccess := outcome == NoneRevoked || outcome == AllSpared
		if r.server.Active(got.Access) != wantAccess {
			t.Errorf("an access token is active: %t, want %t", !wantAccess, wantAccess)
		}
		if wantRefresh := outcome != AllRevoked; got.Refresh != "" && r.server.Active(got.Refresh) != wantRefresh {
			t.Errorf("a refresh token is active: %t, want %t", !wantRefresh, wantRefresh)
		}
		r.wantNowhere(t, got.Refresh, got.ID)
		if c.Block != Data {
			r.wantNowhere(t, got.Access)
		}
	}
	r.wantNowhere(t, setup.Secrets...)
	for _, token := range setup.Brought {
		if !r.server.Active(token) {
			t.Error("the user's own token is dead, want it alive")
		}
	}
}

// checkDiagnostics allows no error, and no warning but the one of AllSpared.
func (r run) checkDiagnostics(t *testing.T, c Case, outcome Outcome) {
	t.Helper()
	warned := false
	for _, d := range r.diagnostics {
		if !d.IsOf(c.Name()) {
			continue
		}
		if outcome != AllSpared || d.Summary != "Token will not be revoked" {
			t.Errorf("got %s: %s, want only the warning of a spared token", d.Summary, d.Detail)
		}
		warned = true
	}
	if outcome == AllSpared && !warned {
		t.Error("got no warning, want one that the token stays valid")
	}
}

func (r run) wantNowhere(t *testing.T, values ...string) {
	t.Helper()
	for _, value := range values {
		if found := r.traces.Holding(value); value != "" && len(found) > 0 {
			t.Errorf("%.20q... is in %v, want it nowhere", value, found)
		}
	}
}

// targets are the API over plain http, and under a CA that only target_tls names.
type targets struct {
	plain, private *httptest.Server
	ca             *pki.Identity
}

func startTargets(t *testing.T, server Server, cases []Case) targets {
	t.Helper()
	handler := &api{server: server, cases: map[string]Case{}, refused: map[string]string{}}
	for _, c := range cases {
		handler.cases[c.Name()] = c
	}
	all := targets{plain: httptest.NewServer(handler), private: httptest.NewUnstartedServer(handler), ca: pki.NewCA()}
	all.private.TLS = &tls.Config{Certificates: []tls.Certificate{all.ca.Issue("api").TLS()}}
	all.private.StartTLS()
	t.Cleanup(all.plain.Close)
	t.Cleanup(all.private.Close)
	return all
}

// argsFor gives a case's options as arguments.
func (to targets) argsFor(t *testing.T, c Case) harness.Args {
	t.Helper()
	args := harness.Args{}
	switch c.Block {
	case Data:
		args["allow_token_in_state"] = true
	case Proxy:
		args["target"] = to.plain.URL + "/" + c.Name()
	case Ephemeral:
	}
	for _, option := range c.Options {
		args[string(option)] = true
	}
	if c.Has(Port) {
		args["port"] = fixedPort(t)
	}
	if c.Has(TokenHeader) {
		args["token_header"] = tokenHeader
	}
	if c.Has(TargetTLS) {
		args["target"] = to.private.URL + "/" + c.Name()
		args["target_tls"] = harness.Args{"ca_cert_pem": to.ca.CertPEM(), "server_name": pki.ServerName}
	}
	if c.Has(UseIDToken) {
		args["scopes"] = []string{"openid"}
	}
	return args
}

func blockOf(c Case, args harness.Args) string {
	parameters, _ := args["parameters"].(harness.Args)
	args["parameters"] = harness.Merge(parameters, harness.Args{caseField: c.Name()})
	write := map[Block]func(string, ...harness.Args) string{Ephemeral: harness.Ephemeral, Data: harness.Data, Proxy: harness.Proxy}
	return write[c.Block](c.Name(), args)
}

// consumerOf calls the API with curl, and adds the reply to replies.txt.
func consumerOf(c Case, api string) string {
	name := c.Name()
	environment := fmt.Sprintf(`{ URL = "%s/%s", TOKEN = %s.oidc_client_token.%[2]s.access_token }`, api, name, c.Block)
	command := `curl -s`
	if c.Block == Proxy {
		environment = fmt.Sprintf(`{ URL = ephemeral.oidc_proxy.%s.url, TOKEN = ephemeral.oidc_proxy.%[1]s.token, CA = ephemeral.oidc_proxy.%[1]s.certificate_pem }`, name)
	}
	if c.Has(TLS) {
		command = fmt.Sprintf(`echo "$CA" >%s.pem; curl -s --cacert %[1]s.pem`, name)
	}
	return fmt.Sprintf("resource \"terraform_data\" %q {\n%s}\n", name, harness.Block(`provisioner "local-exec"`, harness.Args{
		"command":     fmt.Sprintf(`reply=$(%s -H "Authorization: Bearer $TOKEN" "$URL"); echo "%s $reply" >>replies.txt`, command, name),
		"environment": harness.Expr(environment),
	}))
}

// lastPort counts up from below the range from which systems give out ports, so that no connection takes one in the meantime.
var lastPort atomic.Int32

func fixedPort(t *testing.T) int {
	t.Helper()
	const first, count = 20000, 10000
	for range count {
		port := first + (os.Getpid()*100+int(lastPort.Add(1)))%count
		if listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			_ = listener.Close()
			return port
		}
	}
	t.Fatal("no port is free")
	return 0
}
