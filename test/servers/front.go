package servers

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// Front describes a reverse proxy that ends TLS before Keycloak.
type Front struct {
	Wrap        func(http.Handler) http.Handler // Optional.
	Presents    *pki.Identity                   // To Keycloak, as the client's certificate. Optional.
	EndsTLS     bool                            // It speaks plain http to Keycloak.
	TellsScheme bool                            // It sends X-Forwarded-Proto, which Keycloak is started to believe.
	DropsHost   bool                            // Keycloak then sees its own address, and not the one that was called.
}

// Front starts one, and returns its URL.
func (k *Keycloak) Front(t *testing.T, front Front) string {
	t.Helper()
	toKeycloak := &tls.Config{RootCAs: k.CA.Pool()}
	if front.Presents != nil {
		toKeycloak.Certificates = []tls.Certificate{front.Presents.TLS()}
	}
	keycloak := must.Value(url.Parse(k.HTTPS))(t)
	if front.EndsTLS {
		keycloak = must.Value(url.Parse(k.HTTP))(t)
	}
	var handler http.Handler = &httputil.ReverseProxy{
		Transport: &http.Transport{TLSClientConfig: toKeycloak},
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(keycloak)
			if front.TellsScheme {
				r.Out.Header.Set("X-Forwarded-Proto", "https")
			}
			if !front.DropsHost {
				r.Out.Host = r.In.Host
			}
		},
	}
	if front.Wrap != nil {
		handler = front.Wrap(handler)
	}
	server := httptest.NewUnstartedServer(handler)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{k.CA.Issue("front").TLS()}, ClientAuth: tls.RequestClientCert}
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL
}
