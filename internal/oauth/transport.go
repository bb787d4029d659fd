package oauth

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/http"
	"net/http/httptrace"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/memo"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// maxInFlight is a little above the CLIs' default parallelism of 10.
const maxInFlight = 12

// Options apply to every request of a Transport.
type Options struct {
	ExtraRoots         []*x509.Certificate
	Certificate        *tls.Certificate
	InsecureSkipVerify bool
	AllowHTTP          bool
	Headers            http.Header
	UserAgent          string
	Timeout            time.Duration // For one attempt, body included.
	MaxRetries         int
	FirstWait          time.Duration // Before the first retry; it doubles from there.
	Debug, Warn        Logger
}

// Logger takes one log line.
type Logger func(ctx context.Context, message string, fields ...map[string]any)

// Transport sends the requests of one provider instance.
type Transport struct {
	options   Options
	http      *http.Transport
	inFlight  chan struct{}
	servers   memo.Map[server]
	wantBasic sync.Map   // The clients that refused post and took Basic.
	runner    *Transport // For the GitHub Actions runner.
}

// NewTransport makes no request.
func NewTransport(options Options) *Transport {
	var roots *x509.CertPool // Nil means the system's.
	if len(options.ExtraRoots) > 0 {
		var err error
		if roots, err = x509.SystemCertPool(); err != nil {
			roots = x509.NewCertPool()
		}
		for _, root := range options.ExtraRoots {
			roots.AddCert(root)
		}
	}
	t := newTransport(options, roots)

	// The runner is another party: what is meant for the token server must not reach it or weaken its check.
	options.Headers, options.Certificate, options.InsecureSkipVerify = nil, nil, false
	t.runner = newTransport(options, roots)
	return t
}

func newTransport(options Options, roots *x509.CertPool) *Transport {
	h := connections(tlsConfig(options, roots), options.Timeout)
	h.MaxConnsPerHost = maxInFlight
	return &Transport{options: options, http: h, inFlight: make(chan struct{}, maxInFlight)}
}

// API is the way to an API that takes the tokens.
func (t *Transport) API() API { return API{connections(t.http.TLSClientConfig, apiConnectTime)} }

// send makes one request. It uses no http.Client, so nothing follows a redirect.
func (t *Transport) send(ctx context.Context, to string, m *message) (*reply, error) {
	ctx, cancel := context.WithTimeout(ctx, t.options.Timeout)
	defer cancel()
	var handshakeFailed atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{TLSHandshakeDone: func(_ tls.ConnectionState, err error) { handshakeFailed.Store(err != nil) }})

	method := http.MethodGet
	if m.form != nil {
		method = http.MethodPost
	}
	req, err := http.NewRequestWithContext(ctx, method, to, strings.NewReader(m.form.Encode()))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Accept", "application/json")
	req.Header.Set("Accept-Encoding", "identity")
	req.Header.Set("User-Agent", t.options.UserAgent)
	if m.form != nil {
		req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	for _, header := range []http.Header{t.options.Headers, m.header} {
		for name, values := range header {
			req.Header[name] = values
		}
	}
	if host := req.Header.Get("Host"); host != "" {
		req.Host = host
	}

	sent := time.Now()
	resp, err := t.http.RoundTrip(req)
	if err != nil && handshakeFailed.Load() {
		err = handshakeError{err}
	}
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()

	r := &reply{status: resp.StatusCode, header: resp.Header, sent: sent}
	return r, r.read(resp.Body)
}

// check refuses an endpoint that nothing may be sent to.
func (t *Transport) check(step Step, to endpoint, hidden redact.Secrets) error {
	u, err := ParseURL(to.url)
	kind := BadEndpoint
	switch {
	case err != nil, u.Scheme != "http", t.options.AllowHTTP:
	case IsPlainHTTP(u):
		kind, err = PlainHTTP, ErrPlainHTTP
	case to.fromAfar:
		kind, err = PlainHTTP, errors.New("it uses plain http on loopback, where any local program may listen, and the issuer is not on loopback")
	}
	if err == nil {
		return nil
	}
	shown := to.show(hidden)
	if kind == BadEndpoint {
		shown = "" // It may have a password in it.
	}
	return &Error{Step: step, Kind: kind, Endpoint: shown, Cause: "the URL is refused: " + err.Error()}
}

// withHeaders adds the values of the extra headers, but for those that only tell of the route.
func (t *Transport) withHeaders(s redact.Secrets) redact.Secrets {
	for name, values := range t.options.Headers {
		if name != "Host" && (!strings.HasPrefix(name, "X-Forwarded-") || credentialHeader.MatchString(name)) {
			s = s.WithValues(values...)
		}
	}
	return s
}

var credentialHeader = regexp.MustCompile(`Token|Auth|Key|Secret|Pass|Jwt|Assertion|Cookie`)
