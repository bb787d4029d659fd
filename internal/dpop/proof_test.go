package dpop

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestTargetURI(t *testing.T) {
	for _, c := range []struct{ url, opaque, host, want string }{
		{url: "https://api.test:443/a%40b/c%2Fd?e=f", want: "https://api.test/a%40b/c%2Fd"},
		{url: "http://api.test:80", want: "http://api.test/"},
		{url: "http://[::1]:443/a", want: "http://[::1]:443/a"},
		{url: "https://127.0.0.1:8443/t", host: "sso.test", want: "https://sso.test/t"},
		{url: "https://api.test", opaque: "/{a}%2F", want: "https://api.test/{a}%2F"},
		{url: "https://api.test:443", opaque: "//api.test:443//{a}", want: "https://api.test//{a}"},
	} {
		t.Run(c.url, func(t *testing.T) {
			req := &http.Request{URL: must.Value(url.Parse(c.url))(t), Host: c.host}
			if req.URL.Opaque = c.opaque; targetURI(req) != c.want {
				t.Errorf("%+v: got %s, want %s", c, targetURI(req), c.want)
			}
		})
	}
}

// The other tests trust the mock to refuse a wrong proof, so this one spoils each part of a good one in turn.
func TestTheMockChecksProofs(t *testing.T) {
	realm := mockrealm.Start(mockrealm.Config{Clients: []mockrealm.Client{{ID: "app", Secret: "s", BoundTokens: true}}})
	defer realm.Close()
	atServer, atAPI, _ := NewProvers()
	stranger, _, _ := NewProvers()
	status := func(p *Prover, req *http.Request, spoil func(*http.Request)) int {
		resp, err := p.Send(spoiling(spoil), req)
		if err != nil {
			t.Fatal(err)
		}
		defer resp.Body.Close()
		return resp.StatusCode
	}
	for range 2 {
		req := must.Value(http.NewRequest(http.MethodPost, realm.TokenURL(), strings.NewReader("grant_type=client_credentials&client_id=app&client_secret=s")))(t)
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		status(atServer, req, func(*http.Request) {})
	}
	call := func() *http.Request {
		req := must.Value(http.NewRequest(http.MethodGet, realm.URL+"/api/a", nil))(t)
		req.Header.Set("Authorization", "DPoP "+realm.Tokens()[0])
		return req
	}

	var used string
	got := status(atAPI, call(), func(r *http.Request) { used = r.Header.Get(Scheme) })
	if got != 200 {
		t.Fatalf("got %d for a good proof, want 200", got)
	}
	if got := status(stranger, call(), func(*http.Request) {}); got != 401 {
		t.Fatalf("got %d for a proof by another key, want 401", got)
	}
	for name, spoil := range map[string]func(*http.Request){
		"signature": func(r *http.Request) {
			proof := r.Header.Get(Scheme)
			r.Header.Set(Scheme, proof[:strings.LastIndex(proof, ".")]+used[strings.LastIndex(used, "."):])
		},
		"htm":    func(r *http.Request) { r.Method = http.MethodDelete },
		"htu":    func(r *http.Request) { r.URL.Path += "b" },
		"ath":    func(r *http.Request) { r.Header.Set("Authorization", "DPoP "+realm.Tokens()[1]) },
		"reuse":  func(r *http.Request) { r.Header.Set(Scheme, used) },
		"scheme": func(r *http.Request) { r.Header.Set("Authorization", "Bearer "+realm.Tokens()[0]) },
	} {
		t.Run(name, func(t *testing.T) {
			if got := status(atAPI, call(), spoil); got != 401 {
				t.Errorf("a wrong %s got %d, want 401", name, got)
			}
		})
	}
	realm.ChangeNonces()
	first, second := status(atAPI, call(), func(*http.Request) {}), status(atAPI, call(), func(*http.Request) {})
	if first != 401 {
		t.Errorf("got %d after a new nonce, want 401", first)
	}
	if second != 200 {
		t.Errorf("got %d for the next request, want 200", second)
	}
}

// spoiling changes a request after it has got its proof.
type spoiling func(*http.Request)

func (spoil spoiling) RoundTrip(req *http.Request) (*http.Response, error) {
	spoil(req)
	return http.DefaultTransport.RoundTrip(req)
}
