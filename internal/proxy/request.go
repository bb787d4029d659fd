package proxy

import (
	"cmp"
	"crypto/subtle"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case !p.admits(r.Header):
		w.Header().Set("WWW-Authenticate", `Bearer realm="oidc_proxy"`)
		http.Error(w, `oidc_proxy: send the "token" attribute of this block, as "`+p.config.Header+`: Bearer TOKEN".`, http.StatusUnauthorized)
	case strings.EqualFold(r.Method, http.MethodTrace), strings.EqualFold(r.Method, http.MethodConnect):
		http.Error(w, "oidc_proxy: TRACE would hand the real token back, and CONNECT would lead elsewhere.", http.StatusMethodNotAllowed)
	default:
		reply := &editedReply{ResponseWriter: w, editor: p.editor}
		defer reply.finish()
		p.forward.ServeHTTP(reply, r)
	}
}

// admits wants the stand-in as "Authorization: Bearer". Where the real token goes in another header, the stand-in
// may come in that one instead, with or without "Bearer".
func (p *Proxy) admits(header http.Header) bool {
	holdsStandIn := func(values []string, needsScheme bool) bool {
		if len(values) != 1 {
			return false
		}
		token, hasScheme := bearerToken(values[0])
		return (hasScheme || !needsScheme) && subtle.ConstantTimeCompare([]byte(token), []byte(p.StandIn)) == 1
	}
	return holdsStandIn(header["Authorization"], true) || p.config.Header != "Authorization" && holdsStandIn(header[p.config.Header], false)
}

// bearerToken takes the scheme Bearer off a header's value. It returns any other value as it is.
func bearerToken(value string) (string, bool) {
	if scheme, token, _ := strings.Cut(value, " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimLeft(token, " "), true
	}
	return value, false
}

// rewrite takes only the path and the query from the request line.
func (p *Proxy) rewrite(r *httputil.ProxyRequest) {
	in, target := r.In.URL, p.config.Target
	out := &url.URL{Scheme: target.Scheme, Host: target.Host, Path: in.Path, RawPath: in.RawPath, RawQuery: in.RawQuery, ForceQuery: in.ForceQuery}
	r.Out.URL, r.Out.Host = out, ""

	// net/url would escape a path with a character such as { anew, and so lose its %2F.
	if raw := cmp.Or(in.RawPath, out.EscapedPath()); raw != out.EscapedPath() {
		out.Opaque = raw
		if strings.HasPrefix(raw, "//") || network.CompanyProxyReads(target) {
			out.Opaque = "//" + out.Host + raw // These need the whole URL in the request line.
		}
	}

	for _, name := range []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto"} {
		r.Out.Header[name] = r.In.Header[name] // The consumer's own, which ReverseProxy has dropped.
	}
	// ReverseProxy has dropped this too. With a bearer token it is meant for a gateway before the target, such as Google's IAP.
	for _, value := range r.In.Header["Proxy-Authorization"] {
		if _, isBearer := bearerToken(value); isBearer && !network.CompanyProxyReads(target) {
			r.Out.Header.Add("Proxy-Authorization", value)
		}
	}
	for name, values := range r.Out.Header {
		r.Out.Header[name] = slices.DeleteFunc(values, func(value string) bool { return strings.Contains(value, p.StandIn) })
	}
}
