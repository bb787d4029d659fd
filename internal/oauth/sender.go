package oauth

import (
	"context"
	"errors"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/memo"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// maxInFlight is a little above the CLIs' default parallelism of 10.
const maxInFlight = 12

// Options apply to every request of a Sender.
type Options struct {
	TLS         network.TLS
	AllowHTTP   bool
	Headers     http.Header
	UserAgent   string
	Timeout     time.Duration // For one attempt, body included.
	MaxRetries  int
	FirstWait   time.Duration // Before the first retry; it doubles from there.
	Debug, Warn Logger
}

// Logger takes one log line.
type Logger func(ctx context.Context, message string, fields ...map[string]any)

// Sender sends the requests of one provider instance.
type Sender struct {
	options   Options
	http      network.Pool
	inFlight  chan struct{}
	servers   memo.Map[server]
	wantBasic sync.Map // The clients that refused post and took Basic.
	logins    sync.Map // For each endpoint and user, a *login.
	runner    *Sender  // For the GitHub Actions runner.
}

// NewSender makes no request.
func NewSender(options Options) *Sender {
	t := newSender(options)

	// The runner is another party: what is meant for the token server must not reach it or weaken its check.
	options.Headers, options.TLS = nil, network.TLS{Roots: options.TLS.Roots}
	t.runner = newSender(options)
	return t
}

func newSender(options Options) *Sender {
	h := network.NewPool(options.TLS, options.Timeout)
	h.MaxConnsPerHost = maxInFlight
	return &Sender{options: options, http: h, inFlight: make(chan struct{}, maxInFlight)}
}

// send makes one request. It uses no http.Client, so nothing follows a redirect.
func (t *Sender) send(ctx context.Context, to string, m *message, prover *dpop.Prover) (*reply, error) {
	ctx, cancel := context.WithTimeout(ctx, t.options.Timeout)
	defer cancel()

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
	var resp *http.Response
	if prover == nil {
		resp, err = t.http.RoundTrip(req)
	} else {
		resp, err = prover.Send(t.http, req)
		m.secrets = append(m.secrets, req.Header.Get(dpop.Scheme))
	}
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()

	r := &reply{status: resp.StatusCode, header: resp.Header, sent: sent}
	return r, r.read(resp.Body)
}

// check refuses an endpoint that nothing may be sent to.
func (t *Sender) check(step Step, to endpoint, secrets redact.Secrets) error {
	u, err := network.ParseURL(to.url)
	kind := BadEndpoint
	switch {
	case err != nil, u.Scheme != "http", t.options.AllowHTTP:
	case network.IsPlainHTTP(u):
		kind, err = PlainHTTP, network.ErrPlainHTTP
	case to.remoteIssuer:
		kind, err = PlainHTTP, errors.New("it uses plain http on loopback, where any local program may listen, and the issuer is not on loopback")
	}
	if err == nil {
		return nil
	}
	shown := to.show(secrets)
	if kind == BadEndpoint {
		shown = "" // It may have a password in it.
	}
	return &Error{Step: step, Kind: kind, Endpoint: shown, Cause: "the URL is refused: " + err.Error()}
}

// withHeaders adds the values of the extra headers, but for those that only tell of the route.
func (t *Sender) withHeaders(s redact.Secrets) redact.Secrets {
	for name, values := range t.options.Headers {
		if name != "Host" && (!strings.HasPrefix(name, "X-Forwarded-") || credentialHeader.MatchString(name)) {
			s = s.WithValues(values...)
		}
	}
	return s
}

var credentialHeader = regexp.MustCompile(`Token|Auth|Key|Secret|Pass|Jwt|Assertion|Cookie`)
