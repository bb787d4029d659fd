package proxy

import (
	"cmp"
	"crypto/subtle"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
)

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
