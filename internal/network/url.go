package network

import (
	"cmp"
	"errors"
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"unicode"
)

// ErrPlainHTTP is the error for a URL that would send something in the clear beyond this machine.
var ErrPlainHTTP = errors.New("it uses plain http to a host that is not loopback")

// ParseURL parses an absolute http or https URL. Its errors do not quote the URL, which may hold a secret.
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
	host := net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), DefaultPort(u)))
	return u.Scheme + "://" + strings.TrimSuffix(host, ":"+DefaultPort(u))
}

// DefaultPort returns the port of the URL's scheme.
func DefaultPort(u *url.URL) string { return map[string]string{"http": "80", "https": "443"}[u.Scheme] }

// IsPlainHTTP reports whether a request to u would leave this machine unencrypted.
func IsPlainHTTP(u *url.URL) bool { return u.Scheme == "http" && !IsLoopback(u) }

// IsLoopback reports whether the host is localhost or a loopback address.
// Those are just the hosts that net/http never sends through a proxy.
func IsLoopback(u *url.URL) bool {
	ip, _ := netip.ParseAddr(u.Hostname())
	return u.Hostname() == "localhost" || ip.IsLoopback()
}
