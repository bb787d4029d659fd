package acceptance

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/harness"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestTransportAppliesToEveryStep(t *testing.T) {
	t.Parallel()
	ca := pki.NewCA()
	realm, identity := startRealm(t, mockrealm.Config{CA: ca}), ca.Issue("beside a secret")
	run(t, workspace(t, providerBlock(args{
		"issuer": realm.Issuer(), "client_id": "app", "client_secret": secret,
		"ca_cert_pem": pki.NewCA().CertPEM() + ca.CertPEM(), "client_cert_pem": ca.CertPEM() + identity.CertPEM(), "client_key_pem": identity.KeyPEM(),
		"headers": map[string]string{"x-gateway-key": "open sesame\n", "Host": "public.test"},
	}), ephemeralBlock("t", args{"count": 20, "revoke_on_close": true})), "plan")

	for suffix, count := range map[string]int{"/openid-configuration": 1, "/token": 20, "/revoke": 20} {
		requests := realm.Requests(suffix)
		if len(requests) != count {
			t.Errorf("got %d requests to %s, want %d", len(requests), suffix, count)
		}
		for _, r := range requests {
			if !r.HasCertificate {
				t.Errorf("got %+v, want a client certificate", r)
			}
			if r.Host != "public.test" {
				t.Errorf(`got the host %s, want "public.test"`, r.Host)
			}
			if got := r.Header.Get("X-Gateway-Key"); got != "open sesame" {
				t.Errorf(`got the header %q, want "open sesame"`, got)
			}
			if got := r.Header.Get("User-Agent"); got != "terraform-provider-oidc/"+harness.Version {
				t.Errorf("got the User-Agent %q, want %q", got, "terraform-provider-oidc/"+harness.Version)
			}
		}
	}
}

func TestUntrustedCertificate(t *testing.T) {
	t.Parallel()
	realm := startRealm(t, mockrealm.Config{CA: pki.NewCA()})
	wantFailures(t, "plan", providerBlock(at(realm)), map[string]failure{"t": {nil, says("", "certificate", `"ca_cert_pem"`)}})
	if got := len(realm.Requests("")); got > 0 {
		t.Errorf("got %d requests, want none", got)
	}

	all, ok := workspace(t, providerBlock(at(realm, args{"insecure_skip_verify": true})), ephemeralBlock("t", nil)).Diagnose("plan")
	wantDiagnostics(t, all, "oidc", 1, "warning", says("insecure_skip_verify", `"ca_cert_pem"`))
	if !ok {
		t.Errorf("got %+v, want success", all)
	}
	if got := len(realm.Tokens()); got != 1 {
		t.Errorf("got %d tokens, want 1", got)
	}
}

// proxyTo is a proxy on loopback that takes every request to the realm, whatever host it names.
func proxyTo(t *testing.T, realm *mockrealm.Server) (address string, requests *atomic.Int32) {
	t.Helper()
	requests, target := new(atomic.Int32), must.Value(url.Parse(realm.URL))(t)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch {
		case strings.HasPrefix(r.Host, "blocked."):
			w.WriteHeader(http.StatusProxyAuthRequired)
		case r.Method != http.MethodConnect:
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
		default:
			tunnel(t, w, target.Host)
		}
	}))
	t.Cleanup(proxy.Close)
	return proxy.URL, requests
}

// tunnel answers a CONNECT.
func tunnel(t *testing.T, w http.ResponseWriter, to string) {
	server := must.Value(net.Dial("tcp", to))(t)
	defer server.Close()
	client, _, _ := http.NewResponseController(w).Hijack()
	defer client.Close()
	_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
	go func() { _, _ = io.Copy(client, server) }()
	_, _ = io.Copy(server, client)
}

func TestProxy(t *testing.T) {
	t.Parallel()
	ca := pki.NewCA()
	realm := startRealm(t, mockrealm.Config{CA: ca})
	w := workspace(t, providerBlock(at(realm, args{"host": pki.ServerName, "ca_cert_pem": ca.CertPEM()})),
		ephemeralBlock("t", nil), ephemeralBlock("blocked", args{"host": "blocked.test", "client_secret": secret}))
	w.Env["HTTPS_PROXY"], _ = proxyTo(t, realm)
	all, _ := w.Diagnose("plan")
	wantDiagnostics(t, all, "blocked", 1, "error", says("", "407", "HTTPS_PROXY"))
	if len(all) != 1 {
		t.Errorf("got %+v, want one diagnostic", all)
	}
	if got := len(realm.Tokens()); got != 1 {
		t.Errorf("got %d tokens, want 1", got)
	}
}

func TestPlainHTTPIsForLoopback(t *testing.T) {
	t.Parallel()
	const remote = "http://" + pki.ServerName
	realm := startRealm(t, mockrealm.Config{EditDiscovery: func(d map[string]any) {
		d["token_endpoint"] = remote + "/realms/shop/protocol/openid-connect/token"
	}})
	proxy, proxied := proxyTo(t, realm)
	plan := func(allow bool) ([]harness.Diagnostic, bool) {
		w := workspace(t, providerBlock(args{"client_id": "app", "client_secret": secret, "allow_http": allow}),
			ephemeralBlock("typed", args{"host": remote, "realm": "shop"}), ephemeralBlock("discovered", args{"issuer": realm.Issuer()}))
		w.Env["HTTP_PROXY"] = proxy
		return w.Diagnose("plan")
	}

	all, _ := plan(false)
	wantDiagnostics(t, all, "typed", 1, "error", says("host", "plain http", "allow_http"))
	wantDiagnostics(t, all, "discovered", 1, "error", says("issuer", remote, "plain http", "allow_http"))
	if got := proxied.Load(); got > 0 {
		t.Errorf("got %d requests in the clear, want none", got)
	}
	all, ok := plan(true)
	if !ok {
		t.Errorf("with allow_http: got %+v, want success", all)
	}
	if got := proxied.Load(); got != 2 {
		t.Errorf("with allow_http: got %d requests, want 2", got)
	}
}
