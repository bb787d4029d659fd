package network

import (
	"net/url"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestOrigin(t *testing.T) {
	for raw, want := range map[string]string{
		"https://SSO.test:443/a?b": "https://sso.test", "http://sso.test:443": "http://sso.test:443", "https://[::1]/": "https://[::1]",
		"sso.test": "", "ftp://sso.test": "", "https://a:b@sso.test": "", "https://sso.test:0": "", "https://sso.test:65536": "",
		"https://": "", "https://sso.test/#x": "", "https://sso.test\n": "",
	} {
		t.Run(raw, func(t *testing.T) {
			if got := Origin(raw); got != want {
				t.Errorf("Origin(%q) = %q, want %q", raw, got, want)
			}
		})
	}
}

func TestIsPlainHTTP(t *testing.T) {
	for raw, want := range map[string]bool{
		"https://sso.test": false, "http://localhost:8080": false, "http://127.0.0.2": false, "http://[::1]": false,
		"http://sso.test": true, "http://localhost.sso.test": true, "http://127.0.0.1.sso.test": true, "http://0.0.0.0": true, "HTTP://sso.test": true,
	} {
		t.Run(raw, func(t *testing.T) {
			if got := IsPlainHTTP(must.Value(url.Parse(raw))(t)); got != want {
				t.Errorf("IsPlainHTTP(%q) = %t, want %t", raw, got, want)
			}
		})
	}
}
