package oauth

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

const apiConnectTime = 30 * time.Second

// connections speaks HTTP/1.1 only: over HTTP/2, a retry after a time-out would go down the same dead connection.
func connections(config *tls.Config, connectTime time.Duration) *http.Transport {
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, TLSClientConfig: config,
		DialContext: (&net.Dialer{Timeout: connectTime}).DialContext, TLSHandshakeTimeout: connectTime,
		MaxIdleConnsPerHost: 100, IdleConnTimeout: 90 * time.Second,
		DisableCompression: true, // A token server's reply is inflated under our own limit, and an API's not at all.
		OnProxyConnectResponse: func(_ context.Context, _ *url.URL, _ *http.Request, resp *http.Response) error {
			if resp.StatusCode != http.StatusOK {
				return proxyError(resp.StatusCode)
			}
			return nil
		},
	}
}

func tlsConfig(options Options, roots *x509.CertPool) *tls.Config {
	config := &tls.Config{
		MinVersion:         tls.VersionTLS12,
		RootCAs:            roots,
		Renegotiation:      tls.RenegotiateFreelyAsClient, // IIS and ADFS do so once they have seen the path. The server's certificate cannot change in it.
		InsecureSkipVerify: options.InsecureSkipVerify,    //nolint:gosec // The user's choice, and warned about.
	}
	if options.Certificate != nil {
		// Left to itself, crypto/tls withholds a certificate whose issuer the server does not list.
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return options.Certificate, nil }
	}
	return config
}

// API has the token server's TLS settings and proxy, and none of its headers, time-out, retries or limit.
type API struct{ *http.Transport }

// RoundTrip fails with an *Error.
func (a API) RoundTrip(req *http.Request) (*http.Response, error) {
	resp, err := a.Transport.RoundTrip(req)
	if err != nil {
		e := networkFailure(err, nil, redact.Secrets{req.Header.Get("Authorization")})
		e.Step, e.Endpoint = StepAPI, req.URL.Scheme+"://"+req.URL.Host
		return nil, e
	}
	return resp, nil
}
