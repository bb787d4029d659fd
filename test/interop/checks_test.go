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
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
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
		out, err := w.Run(command, "-auto-approve")
		if err != nil {
			t.Fatalf("%s: got %v, want success:\n%s", command, err, out)
		}
		if strings.Contains(out, "Warning") {
			t.Fatalf("%s: want no 'Warning' in:\n%s", command, out)
		}
	}
	seen := shown()
	if got := len(seen); got == 0 {
		t.Errorf("got %d tokens used, want at least 1", got)
	}
	if slices.ContainsFunc(seen, accepts) {
		t.Error("a token is still accepted, want all revoked")
	}
}

func applies(t *testing.T, blocks ...string) {
	t.Helper()
	out, err := workspace(t, blocks...).Run("apply", "-auto-approve")
	if err != nil {
		t.Errorf("got %v, want success:\n%s", err, out)
	}
	if strings.Contains(out, "Warning") {
		t.Errorf("want no 'Warning' in:\n%s", out)
	}
}

// isRefused wants the API to refuse the consumer's token.
func isRefused(t *testing.T, blocks ...string) {
	t.Helper()
	out, _ := workspace(t, blocks...).Run("apply", "-auto-approve")
	if !strings.Contains(out, "API refused the call") {
		t.Errorf("want 'API refused the call' in:\n%s", out)
	}
	if !strings.Contains(out, "401") {
		t.Errorf("want '401' in:\n%s", out)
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
	return must.Value(w.Traces("value.json"))(t)["value.json"]
}

const accessToken expr = "ephemeral.oidc_client_token.t.access_token"

// mistake is a change to a block that works, and what the user must be told.
type mistake struct {
	change args
	proxy  bool     // The block is an oidc_proxy.
	reply  string   // Words of the server's.
	cure   string   // Words of the first two sentences of the advice.
	also   []string // Words anywhere in the advice.
	never  []string // What the reply rules out.
	// obey does what the advice says, on the server or by the further changes that it returns. It is optional.
	obey func(*testing.T) args
}

var blockName = strings.NewReplacer(" ", "_", "'", "", ",", "").Replace

func (m mistake) block(name string, arguments ...args) string {
	if m.proxy {
		return harness.Proxy(blockName(name), harness.Merge(arguments...), args{"target": "http://127.0.0.1:1"})
	}
	return token(blockName(name), arguments...)
}

// wantCuresToWork obeys the advice for the mistakes that say how, and wants a plan with all their blocks to pass.
func wantCuresToWork(t *testing.T, preamble string, block args, mistakes map[string]mistake) {
	t.Helper()
	config := preamble
	for name, m := range mistakes {
		if m.obey != nil {
			config += m.block(name, block, m.change, m.obey(t))
		}
	}
	if all, ok := workspace(t, config).Diagnose("plan"); !ok || len(all) > 0 {
		t.Errorf("after the cures, got %+v, want a plan without a message", all)
	}
}

// wantCures makes all the mistakes in one plan, and returns the advice for each.
func wantCures(t *testing.T, preamble string, block args, mistakes map[string]mistake) []string {
	t.Helper()
	config := preamble
	for name, m := range mistakes {
		config += m.block(name, block, m.change)
	}
	all, _ := workspace(t, config).Diagnose("plan")

	var given []string
	for name, m := range mistakes {
		t.Run(name, func(t *testing.T) {
			own := slices.DeleteFunc(slices.Clone(all), func(d harness.Diagnostic) bool { return !d.IsOf(blockName(name)) })
			if len(own) == 0 {
				t.Fatalf("got no diagnostic of this block among %d, want one", len(all))
			}
			facts, advice, hasFacts := strings.Cut(own[0].Detail, "\n\n")
			if !hasFacts {
				advice = facts
			}
			given = append(given, advice)
			if wrong := m.check(facts, advice); len(wrong) > 0 {
				t.Errorf("%s in:\n%s", strings.Join(wrong, "; "), own[0].Detail)
			}
		})
	}
	return given
}

func (m mistake) check(facts, advice string) (wrong []string) {
	sentences := strings.SplitAfter(advice, ". ")
	if !strings.Contains(facts, m.reply) {
		wrong = append(wrong, "the reply lacks "+m.reply)
	}
	if m.cure == "" || !strings.Contains(strings.Join(sentences[:min(2, len(sentences))], ""), m.cure) {
		wrong = append(wrong, "the first two sentences lack "+m.cure)
	}
	for _, words := range m.also {
		if !strings.Contains(advice, words) {
			wrong = append(wrong, "the advice lacks "+words)
		}
	}
	for _, words := range m.never {
		if strings.Contains(advice, words) {
			wrong = append(wrong, "the advice has "+words)
		}
	}
	return wrong
}
