package oauth

import (
	"net/url"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Address names a server. Without a TokenURL, the endpoints are discovered from Issuer.
type Address struct {
	Issuer, TokenURL, RevocationURL string
}

const keycloakTokenPath = "/protocol/openid-connect/token"

// HostURL returns the base URL of a Keycloak host, which people write with or without a scheme.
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
		TokenURL:      issuer + keycloakTokenPath,
		RevocationURL: issuer + "/protocol/openid-connect/revoke",
	}
}

// isKeycloak reports whether a token URL is that of a Keycloak realm.
// It goes by the end of the path, as other servers have /realms/ in theirs too.
func isKeycloak(tokenURL string) bool {
	u, err := url.Parse(tokenURL)
	return err == nil && strings.HasSuffix(u.Path, keycloakTokenPath)
}

// RealmName undoes the escaping of a name that was copied from a URL.
func RealmName(realm string) string {
	if name, err := url.PathUnescape(realm); err == nil {
		return name
	}
	return realm
}

// endpoint is a URL, and the start of it that the user wrote. The rest came from a server, so it is scrubbed before it is shown.
type endpoint struct {
	url, userPart string
	remoteIssuer  bool // An issuer that is not on loopback named it, so it must not be plain http on loopback.
}

func configuredEndpoint(raw string) endpoint { return endpoint{url: raw, userPart: raw} }

// show returns the URL as errors and logs may have it: with the names in its query, and without their values.
func (e endpoint) show(secrets redact.Secrets) string {
	shown := withoutQueryValues(e.url)
	if e.url == e.userPart {
		return shown
	}
	if serversPart, ok := strings.CutPrefix(shown, e.userPart); ok {
		return e.userPart + secrets.Scrub(serversPart)
	}
	return secrets.Scrub(shown)
}

func withoutQueryValues(location string) string {
	base, query, hasQuery := strings.Cut(location, "?")
	if !hasQuery {
		return base
	}
	var fields []string
	for field := range strings.SplitSeq(query, "&") {
		if name, _, hasName := strings.Cut(field, "="); hasName {
			fields = append(fields, name+"=...")
		} else {
			fields = append(fields, "...")
		}
	}
	return base + "?" + strings.Join(fields, "&")
}

func (e endpoint) query() string {
	_, query, _ := strings.Cut(e.url, "?")
	return query
}

// queryValues lists the values in a query, as written and unescaped. They are kept out of messages, as gateways take API keys there.
func queryValues(query string) []string {
	var values []string
	for field := range strings.SplitSeq(query, "&") {
		_, value, hasName := strings.Cut(field, "=")
		if !hasName {
			value = field
		}
		unescaped, _ := url.QueryUnescape(value)
		values = append(values, value, unescaped)
	}
	return values
}
