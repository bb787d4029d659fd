//go:build interop

package interop

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func workspace(t *testing.T, blocks ...string) *harness.Workspace {
	t.Helper()
	w, err := cli.NewWorkspace(harness.Requires(harness.OIDC, harness.MockAPI) + strings.Join(blocks, "\n"))
	if err != nil {
		t.Fatal(err)
	}
	return w
}

var token, ensure = harness.Ephemeral, harness.Ensure

// apiThatAsks takes the tokens that pass accepts, and lists all that it was shown.
func apiThatAsks(t *testing.T, accepts func(token string) bool) (location string, shown func() []string) {
	var mu sync.Mutex
	var seen []string
	api := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		token := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		if seen = append(seen, token); !accepts(token) {
			w.WriteHeader(http.StatusUnauthorized)
		}
	}))
	t.Cleanup(api.Close)
	return api.URL, func() []string {
		mu.Lock()
		defer mu.Unlock()
		return seen
	}
}

// useAndRevoke has a second provider send the expression's token in plan, apply and destroy. It must
// pass accepts each time, and none may pass once the run has ended.
func useAndRevoke(t *testing.T, accepts func(token string) bool, bearer expr, blocks ...string) {
	t.Helper()
	api, shown := apiThatAsks(t, accepts)
	w := workspace(t, append(blocks, harness.Consumer(api, bearer))...)
	for _, command := range []string{"apply", "destroy"} {
		if out, err := w.Run(command, "-auto-approve"); err != nil || strings.Contains(out, "Warning") {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
	}
	if seen := shown(); len(seen) == 0 || slices.ContainsFunc(seen, accepts) {
		t.Errorf("of %d tokens used, one is still accepted", len(seen))
	}
}

func applies(t *testing.T, blocks ...string) {
	t.Helper()
	if out, err := workspace(t, blocks...).Run("apply", "-auto-approve"); err != nil || strings.Contains(out, "Warning") {
		t.Errorf("%v\n%s", err, out)
	}
}

// isRefused wants the API to refuse the consumer's token.
func isRefused(t *testing.T, blocks ...string) {
	t.Helper()
	if out, _ := workspace(t, blocks...).Run("apply", "-auto-approve"); !strings.Contains(out, "API refused the call") || !strings.Contains(out, "401") {
		t.Errorf("got:\n%s", out)
	}
}

// ephemeralValue applies a configuration, and returns the value of an expression as JSON.
func ephemeralValue(t *testing.T, config, expression string) []byte {
	t.Helper()
	w := workspace(t, config, "resource \"terraform_data\" \"value\" {\n"+harness.Block(`provisioner "local-exec"`, args{
		"command": `printf %s "$VALUE" >value.json`, "environment": expr("{ VALUE = jsonencode(" + expression + ") }"),
	})+"}\n")
	if _, err := w.Run("apply", "-auto-approve"); err != nil {
		t.Fatal(err)
	}
	return pki.Must(w.Traces("value.json"))["value.json"]
}

const accessToken expr = "ephemeral.oidc_client_token.t.access_token"

// refusal is a change to a block, and the words of the error that it earns. A word after ! must be absent.
type refusal struct {
	change args
	words  []string
}

func wantRefusals(t *testing.T, preamble string, block args, cases map[string]refusal) {
	t.Helper()
	for name, c := range cases {
		t.Run("refuses "+name, func(t *testing.T) {
			all, _ := workspace(t, preamble, token("t", block, c.change)).Diagnose("plan")
			if len(all) != 1 {
				t.Fatalf("got %+v", all)
			}
			t.Log("\n" + all[0].Detail)
			for _, word := range c.words {
				if word, absent := strings.CutPrefix(word, "!"); strings.Contains(all[0].Detail, word) == absent {
					t.Errorf("%q: want it absent: %t", word, absent)
				}
			}
		})
	}
}
