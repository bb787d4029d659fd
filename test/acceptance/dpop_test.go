package acceptance

import (
	"strings"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

var bound = args{"dpop": true}

func TestDPoP(t *testing.T) {
	t.Parallel()
	key := pki.Ed25519()
	// The realm refuses an assertion that was used before, so the try with the nonce must have a new one.
	realm := startRealm(t, mockrealm.Config{Lifespan: 3 * time.Second, Clients: []mockrealm.Client{{ID: "app", Authenticator: mockrealm.SignedJWT, Key: key.Public(), BoundTokens: true}}})
	realm.ChangeNonces()
	w := workspace(t, providerBlock(at(realm, args{"client_secret": nil, "private_key": pki.PrivatePEM(key), "max_retries": 0})), proxied(realm, merge(bound, revoking), busy(4)))
	w.Env["TF_LOG"], w.Env["TF_LOG_PATH"] = "TRACE", "trace.log"
	out := run(t, w, "plan", "-out=saved") + run(t, w, "apply", "saved")
	if got := tokensBy(realm)["apply"]; got < 2 {
		t.Errorf("got %d tokens at apply, want at least 2", got)
	}
	if strings.Contains(out, "Warning") {
		t.Errorf("want no 'Warning' in:\n%s", out)
	}

	hidden, keys := realm.Tokens(), map[string]bool{}
	for _, r := range realm.Requests("") {
		proof := r.Header.Get("DPoP")
		if proof == "" {
			t.Errorf("got %+v, want a proof in it", r)
		} else {
			header, _, _ := strings.Cut(proof, ".")
			hidden, keys[header] = append(hidden, proof), true
		}
	}
	wantNowhere(t, must.Value(w.Traces("terraform.tfstate", "saved", "trace.log"))(t), hidden)
	if len(keys) != 2 {
		t.Errorf("two Opens had %d keys, want 2", len(keys))
	}
}

func TestDPoPFailures(t *testing.T) {
	t.Parallel()
	realm := startRealm(t, mockrealm.Config{Clients: []mockrealm.Client{app, {ID: "bound", Secret: secret, BoundTokens: true}}})
	client := at(realm, args{"client_id": "bound"})
	wantFailures(t, "plan", "", map[string]failure{"t": {client, says("", "DPoP proof is missing", "oidc_proxy", `"dpop = true"`)}})

	realm.ShiftClock(time.Minute)
	target := args{"target": realm.URL}
	all, _ := workspace(t, harness.Proxy("off", client, target), harness.Proxy("clock", client, target, bound), harness.Proxy("bearer", at(realm), target, bound, revoking)).Diagnose("plan")
	wantDiagnostics(t, all, "off", 1, "error", says("", `"dpop = true"`))
	wantDiagnostics(t, all, "clock", 1, "error", says("dpop", "invalid_dpop_proof", "ahead of this machine's"))
	wantDiagnostics(t, all, "bearer", 1, "error", says("dpop", `the type "Bearer"`))
	wantAllRevoked(t, realm, 1)
}
