//go:build consumers

package consumers

import (
	"fmt"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

// TestRangeOfCLIs has each pinned CLI hand a token to a consumer, with every block that the CLI knows.
func TestRangeOfCLIs(t *testing.T) {
	for _, c := range []struct {
		pkg, binary    string
		ephemeralSince int // The minor version.
	}{{"terraform", "terraform", 10}, {"opentofu", "tofu", 11}} {
		t.Run(c.pkg, func(t *testing.T) {
			for _, version := range pinned(t, c.pkg) {
				parallel(t, c.pkg+" "+version, func(t *testing.T) {
					other := must.Value(cli.Sibling(installed(t, c.pkg, version, "bin", c.binary)))(t)
					var minor int
					if _, err := fmt.Sscanf(version, "1.%d", &minor); err != nil || !strings.Contains(other.Version, version) {
						t.Fatalf("got %s, %v, want the version %s", other.Version, err, version)
					}
					smoke(t, other, minor >= c.ephemeralSince)
				})
			}
		})
	}
}

func smoke(t *testing.T, other *harness.CLI, hasEphemeral bool) {
	t.Helper()
	realm := mockrealm.Start(mockrealm.Config{Clients: []mockrealm.Client{{ID: "app", Secret: secret}}})
	defer realm.Close()
	api := realm.URL + "/api/"
	blocks := map[string]string{"data": harness.Data("t", args{"allow_token_in_state": true}) + harness.Consumer(api, "data.oidc_client_token.t.access_token")}
	if hasEphemeral {
		blocks["token"] = harness.Ephemeral("t") + harness.Consumer(api, "ephemeral.oidc_client_token.t.access_token")
		blocks["proxy"] = harness.Proxy("p", args{"target": api, "tls": true}) + harness.ProxyConsumer()
	}
	for name, block := range blocks {
		w := must.Value(other.NewWorkspace(harness.Requires(harness.OIDC, harness.MockAPI) + harness.Provider(args{"issuer": realm.Issuer(), "client_id": "app"}) + block))(t)
		w.Env["OIDC_CLIENT_SECRET"] = secret
		run(t, w, "plan", "-out=saved")
		run(t, w, "apply", "saved")
		traces := must.Value(w.Traces("terraform.tfstate"))(t)
		state := traces["terraform.tfstate"]
		if !strings.Contains(string(state), "hello") {
			t.Errorf("%s: want 'hello' in:\n%s", name, string(state))
		}
		if anyJWT.Match(state) != (name == "data") {
			t.Errorf("%s: want a token in state only from the data source, got:\n%s", name, state)
		}
		if len(traces.Holding(secret)) > 0 {
			t.Errorf("%s: the secret is in %v, want it nowhere", name, traces.Holding(secret))
		}
		run(t, w, "plan", "-detailed-exitcode")
		_, err := w.Run("plan", "-refresh-only")
		if wantFailure := name != "data" && other.Version == "OpenTofu v1.11.5"; (err != nil) != wantFailure {
			t.Errorf("%s: a refresh-only plan gave %v, want a failure: %t", name, err, wantFailure)
		}
		run(t, w, "destroy", "-auto-approve")
	}
}
