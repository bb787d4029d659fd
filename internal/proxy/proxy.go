// Package proxy listens on loopback, and passes each request that shows a stand-in on to one origin with a real token.
// It knows neither Terraform nor OAuth.
package proxy

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Config describes a proxy.
type Config struct {
	Target    *url.URL
	Port      int // 0 for a free one.
	TLS       bool
	Transport http.RoundTripper // To the target.
	Renew     func(context.Context) (Token, error)
	// Report is told of each request that gets a 502, and returns the reason in words that are safe to show.
	Report func(error) string
}

// Proxy is one listener.
type Proxy struct {
	URL, StandIn   string
	CertificatePEM string // "" without TLS.

	config   Config
	listener net.Listener
	server   http.Server
	forward  httputil.ReverseProxy
	keeper   *keeper
	hangUp   context.CancelFunc
}

// Listen takes the port. Nothing is answered until Serve.
func Listen(config Config) (*Proxy, error) {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", config.Port))
	if err != nil {
		return nil, err
	}
	p := &Proxy{StandIn: rand.Text(), config: config, listener: listener, keeper: newKeeper(config.Renew)}
	origin := "http://" + listener.Addr().String()
	if config.TLS {
		var certificate tls.Certificate
		if certificate, p.CertificatePEM, err = selfSigned(); err != nil {
			_ = listener.Close()
			return nil, err
		}
		p.listener = tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}})
		origin = "https://" + listener.Addr().String()
	}
	p.URL = origin + config.Target.EscapedPath()

	p.forward = httputil.ReverseProxy{
		Rewrite: p.rewrite, Transport: relay{config.Transport, p.keeper}, ModifyResponse: newLinks(config.Target, origin).editReply,
		ErrorHandler: p.badGateway, FlushInterval: 10 * time.Millisecond, // A short reply then takes one write.
	}
	// Upgraded connections are no longer the server's, and end only with their context.
	base, hangUp := context.WithCancel(context.Background())
	p.hangUp, p.server = hangUp, http.Server{
		Handler: p, BaseContext: func(net.Listener) context.Context { return base },
		ReadHeaderTimeout: time.Minute, DisableGeneralOptionsHandler: true,
	}
	return p, nil
}

// Serve starts answering, and returns.
func (p *Proxy) Serve(first Token) {
	p.keeper.held = &held{Token: first}
	go p.server.Serve(p.listener) //nolint:errcheck // It ends with Close.
}

// Close ends the listener and any request under way.
func (p *Proxy) Close() {
	p.hangUp()
	_ = p.server.Close()
	_ = p.listener.Close() // The server may not have been given it yet.
	p.keeper.stop()
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case !p.admits(r.Header["Authorization"]):
		w.Header().Set("WWW-Authenticate", `Bearer realm="oidc_proxy"`)
		http.Error(w, `oidc_proxy: send the "token" attribute of this block, as "Authorization: Bearer TOKEN".`, http.StatusUnauthorized)
	case strings.EqualFold(r.Method, http.MethodTrace), strings.EqualFold(r.Method, http.MethodConnect):
		http.Error(w, "oidc_proxy: TRACE would hand the real token back, and CONNECT would lead elsewhere.", http.StatusMethodNotAllowed)
	default:
		w.Header()["Content-Type"], w.Header()["Date"] = nil, nil // Or net/http adds them.
		p.forward.ServeHTTP(w, r)
	}
}

func (p *Proxy) admits(authorization []string) bool {
	if len(authorization) != 1 {
		return false
	}
	scheme, token, _ := strings.Cut(authorization[0], " ")
	return strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare([]byte(strings.TrimLeft(token, " ")), []byte(p.StandIn)) == 1
}

// rewrite takes only the path and the query from the request line.
func (p *Proxy) rewrite(r *httputil.ProxyRequest) {
	in, target := r.In.URL, p.config.Target
	out := &url.URL{Scheme: target.Scheme, Host: target.Host, Path: in.Path, RawPath: in.RawPath, RawQuery: in.RawQuery, ForceQuery: in.ForceQuery}
	r.Out.URL, r.Out.Host = out, ""

	// net/url would escape a path with a character such as { anew, and so lose its %2F.
	if raw := cmp.Or(in.RawPath, out.EscapedPath()); raw != out.EscapedPath() {
		out.Opaque = raw
		if via, _ := http.ProxyFromEnvironment(r.Out); strings.HasPrefix(raw, "//") || via != nil && out.Scheme == "http" {
			out.Opaque = "//" + out.Host + raw // These need the whole URL in the request line.
		}
	}

	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto"} {
		r.Out.Header[name] = r.In.Header[name] // The consumer's own, which ReverseProxy has dropped.
	}
	for name, values := range r.Out.Header {
		r.Out.Header[name] = slices.DeleteFunc(values, func(value string) bool { return strings.Contains(value, p.StandIn) })
	}
}

func (p *Proxy) badGateway(w http.ResponseWriter, r *http.Request, err error) {
	if r.Context().Err() != nil {
		panic(http.ErrAbortHandler) // The consumer has left, or this is Close.
	}
	http.Error(w, "oidc_proxy: "+p.config.Report(err), http.StatusBadGateway)
}
