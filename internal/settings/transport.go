package settings

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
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
		InsecureSkipVerify: l[Insecure].Flag, AllowHTTP: l[AllowHTTP].Flag,
		Timeout: cmp.Or(l[Timeout].Duration(), defaultTimeout), MaxRetries: defaultRetries, FirstWait: firstWait,
	}
	if l[MaxRetries].Known() {
		o.MaxRetries = int(min(l[MaxRetries].Number, 1<<30))
	}
	var errs [3]error
	if l[CACert].Known() {
		o.ExtraRoots, errs[0] = load(l[CACert], keys.Certificates)
	}
	o.Certificate, errs[1] = clientCertificate(l[ClientCert], l[ClientKey])
	if o.Headers, errs[2] = extraHeaders(l[Headers].Entries); errs[2] != nil {
		errs[2] = Invalid(l[Headers], errs[2])
	}
	return o, AsProblems(errs[:]...)
}

func clientCertificate(cert, key Value) (*tls.Certificate, error) {
	switch {
	case cert.Known() && !key.Set:
		return nil, Invalid(cert, fmt.Errorf("it needs %q beside it", ClientKey))
	case key.Known() && !cert.Set:
		return nil, Invalid(key, fmt.Errorf("it needs %q beside it", ClientCert))
	case !cert.Known() || !key.Known():
		return nil, nil
	}

	chain, err := load(cert, keys.Certificates)
	if err != nil {
		return nil, err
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
	result := &tls.Certificate{PrivateKey: private.Signer, Certificate: [][]byte{chain[leaf].Raw}}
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
