package oauth

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Address names a server. Without a TokenURL, the endpoints are discovered from Issuer.
type Address struct {
	Issuer, TokenURL, RevocationURL string
}

// ErrPlainHTTP refuses to send anything in the clear beyond this machine.
var ErrPlainHTTP = errors.New("it uses plain http to a host that is not loopback")

// HostURL makes a base URL of a Keycloak host as people write it.
func HostURL(host string) string {
	if !strings.Contains(host, "://") {
		host = "https://" + host
	}
	return host
}

// RealmAddress derives the endpoints of a Keycloak realm.
func RealmAddress(host, realm string) Address {
	issuer := strings.TrimRight(HostURL(host), "/") + "/realms/" + url.PathEscape(RealmName(realm))
	return Address{
		Issuer:        issuer,
		TokenURL:      issuer + "/protocol/openid-connect/token",
		RevocationURL: issuer + "/protocol/openid-connect/revoke",
	}
}

// RealmName undoes the escaping of a name that was copied from a URL.
func RealmName(realm string) string {
	if name, err := url.PathUnescape(realm); err == nil {
		return name
	}
	return realm
}

// ParseURL accepts an absolute http or https URL. Its errors do not quote the URL, which may hold a secret.
func ParseURL(raw string) (*url.URL, error) {
	if strings.ContainsFunc(raw, unicode.IsControl) || raw != strings.TrimSpace(raw) {
		return nil, errors.New("it has a line break, or white space at one end; remove that")
	}
	u, err := url.Parse(raw)
	switch {
	case err != nil:
		return nil, errors.New("it is not a valid URL; check the host name, the port and any % sign")
	case u.Scheme != "https" && u.Scheme != "http":
		return nil, errors.New("it does not start with https:// or http://")
	case u.Hostname() == "" || strings.HasSuffix(u.Host, ":"):
		return nil, errors.New("it has no host name, or no port after the colon")
	case u.User != nil:
		return nil, errors.New("it has a user name or password before the host; remove that")
	case strings.Contains(raw, "#"):
		return nil, errors.New("it has a # part, which no server receives; remove that")
	}
	if port, err := strconv.ParseUint(cmp.Or(u.Port(), "443"), 10, 16); err != nil || port == 0 {
		return nil, errors.New("its port is not between 1 and 65535")
	}
	return u, nil
}

// Origin returns the scheme, host and port in one spelling, or "" if raw is not a usable URL.
func Origin(raw string) string {
	u, err := ParseURL(raw)
	if err != nil {
		return ""
	}
	defaultPort := map[string]string{"http": "80", "https": "443"}[u.Scheme]
	host := net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), defaultPort))
	return u.Scheme + "://" + strings.TrimSuffix(host, ":"+defaultPort)
}

// IsPlainHTTP reports whether a request to u would leave this machine unencrypted.
func IsPlainHTTP(u *url.URL) bool { return u.Scheme == "http" && !isLoopback(u) }

// isLoopback is true for just the hosts that net/http never sends through a proxy.
func isLoopback(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Hostname() == "localhost" || ip.IsLoopback()
}

// endpoint is a URL, and how much of it the user wrote. The rest is a server's text.
type endpoint struct {
	url, userPart string
	fromAfar      bool // Named by an issuer that is not on loopback.
}

func typed(url string) endpoint { return endpoint{url: url, userPart: url} }

// show gives the URL as errors and logs may have it: with the query's names and not its values.
func (e endpoint) show(hidden redact.Secrets) string {
	base, query, hasQuery := strings.Cut(e.url, "?")
	if hasQuery {
		fields := strings.Split(query, "&")
		for i, field := range fields {
			fields[i] = "..."
			if name, _, ok := strings.Cut(field, "="); ok {
				fields[i] = name + "=..."
			}
		}
		base += "?" + strings.Join(fields, "&")
	}
	if e.url == e.userPart {
		return base
	}
	if rest, ok := strings.CutPrefix(base, e.userPart); ok {
		return e.userPart + hidden.Scrub(rest)
	}
	return hidden.Scrub(base)
}

// queryValues are kept out of messages, as gateways take API keys there.
func (e endpoint) queryValues() []string {
	_, query, _ := strings.Cut(e.url, "?")
	var values []string
	for field := range strings.SplitSeq(query, "&") {
		value := field[strings.Index(field, "=")+1:]
		unescaped, _ := url.QueryUnescape(value)
		values = append(values, value, unescaped)
	}
	return values
}
