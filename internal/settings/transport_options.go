package settings

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

const (
	defaultTimeout = 15 * time.Second
	defaultRetries = 3
	firstWait      = 500 * time.Millisecond
)

// readTransport reads the transport arguments that are known.
func readTransport(l Layer) (o oauth.Options, problems []Problem) {
	o = oauth.Options{
		TLS: network.TLS{InsecureSkipVerify: l[Insecure].Flag}, AllowHTTP: l[AllowHTTP].Flag,
		Timeout: cmp.Or(l[Timeout].Duration(), defaultTimeout), MaxRetries: defaultRetries, FirstWait: firstWait,
	}
	if l[MaxRetries].Known() {
		o.MaxRetries = int(min(l[MaxRetries].Number, 1<<30))
	}
	var roots, chain []*x509.Certificate
	var errs [4]error
	roots, errs[0] = certificates(l[CACert])
	o.TLS.Roots = network.SystemRootsAnd(roots)
	chain, errs[1] = certificates(l[ClientCert])
	o.TLS.Certificate, errs[2] = clientCertificate(l[ClientCert], chain, l[ClientKey])
	if o.Headers, errs[3] = extraHeaders(l[Headers].Entries); errs[3] != nil {
		errs[3] = Invalid(l[Headers], errs[3])
	}
	return o, AsProblems(errs[:]...)
}

// certificates can return some beside an error, which is then a warning.
func certificates(v Value) ([]*x509.Certificate, error) {
	if !v.Known() {
		return nil, nil
	}
	bundle, err := load(v, keys.ParseBundle)
	if err == nil && len(bundle.Skipped) > 0 {
		err = Problem{
			Warning: true, Summary: "Certificate skipped", At: v,
			Detail: fmt.Sprintf("%s has %d certificates. Those at the positions %v are unreadable, or marked as not for servers, and were skipped. Export them again, or remove them.",
				v, len(bundle.Certificates)+len(bundle.Skipped), bundle.Skipped),
		}
	}
	return bundle.Certificates, err
}

func warnIfUnchecked(insecure Value, instead Name, exposed string) []Problem {
	if !insecure.Flag {
		return nil
	}
	return []Problem{{
		Warning: true, Summary: "Server certificates are not checked", At: insecure,
		Detail: fmt.Sprintf("With %s, anyone on the network path can read %s. Use %s instead.", Value{Name: insecure.Name}, exposed, Value{Name: instead}),
	}}
}

// checkProxyVariables finds those that net/http would ignore. A value is not shown, as it may have a password.
func checkProxyVariables() (warnings []Problem) {
	for _, entry := range os.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		if value == "" || !strings.EqualFold(name, "HTTPS_PROXY") && !strings.EqualFold(name, "HTTP_PROXY") {
			continue
		}
		if !strings.Contains(value, "://") {
			value = "http://" + value
		}
		if u, err := url.Parse(value); err != nil || u.Hostname() == "" || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, u.Scheme) {
			warnings = append(warnings, Problem{
				Warning: true, Summary: "Proxy variable is not a URL",
				Detail: fmt.Sprintf("%s is not a proxy's URL, so no request goes through that proxy. Write it as http://HOST:PORT, "+
					"without quotes or spaces, and with any user name and password percent-encoded.", name),
			})
		}
	}
	return warnings
}

func clientCertificate(cert Value, chain []*x509.Certificate, key Value) (*tls.Certificate, error) {
	switch {
	case cert.Known() && !key.Set:
		return nil, Invalid(cert, fmt.Errorf("it needs %q beside it", ClientKey))
	case key.Known() && !cert.Set:
		return nil, Invalid(key, fmt.Errorf("it needs %q beside it", ClientCert))
	case len(chain) == 0 || !key.Known():
		return nil, nil
	}

	private, err := keys.ParsePrivate([]byte(key.Text), "")
	if errors.Is(err, keys.ErrNoPassword) {
		err = errors.New("the key is encrypted; decrypt it with: openssl pkey -in OLD.pem -out NEW.pem")
	}
	if err != nil {
		return nil, Invalid(key, err)
	}
	leaf := slices.IndexFunc(chain, private.Matches)
	if leaf < 0 {
		return nil, Invalid(cert, fmt.Errorf("it holds no certificate for the key in %q", ClientKey))
	}
	result := &tls.Certificate{PrivateKey: private.Signer, Leaf: chain[leaf], Certificate: [][]byte{chain[leaf].Raw}}
	for _, issuer := range slices.Delete(chain, leaf, leaf+1) {
		result.Certificate = append(result.Certificate, issuer.Raw)
	}
	return result, nil
}

func extraHeaders(entries map[string]string) (http.Header, error) {
	headers := http.Header{}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		header, text := http.CanonicalHeaderKey(key), strings.TrimSpace(entries[key])
		switch {
		case !httpguts.ValidHeaderFieldName(key): // Not quoted: it may be a whole "Name: value" line.
			return nil, errors.New("a key is not a header name; it must have no space or colon")
		case slices.Contains([]string{"Content-Type", "Content-Length", "Transfer-Encoding"}, header):
			return nil, fmt.Errorf("%s describes the body, which the provider writes; remove it", header)
		case headers[header] != nil:
			return nil, fmt.Errorf("%s is given twice, in different case; keep one", header)
		case !httpguts.ValidHeaderFieldValue(text), header == "Host" && !httpguts.ValidHostHeader(text):
			return nil, fmt.Errorf("the value of %s has a line break or another character that this header cannot carry", header)
		}
		headers.Set(header, text)
	}
	return headers, nil
}
