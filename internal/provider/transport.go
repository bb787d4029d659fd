package provider

import (
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"
	"github.com/hashicorp/terraform-plugin-framework/types"
	"golang.org/x/net/http/httpguts"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// The transport arguments, which only the provider block has.
const (
	argCACert     name = "ca_cert_pem"
	argClientCert name = "client_cert_pem"
	argClientKey  name = "client_key_pem"
	argInsecure   name = "insecure_skip_verify"
	argAllowHTTP  name = "allow_http"
	argHeaders    name = "headers"
	argTimeout    name = "timeout"
	argMaxRetries name = "max_retries"
)

const (
	defaultTimeout = 15 * time.Second
	defaultRetries = 3
	firstWait      = 500 * time.Millisecond
)

func transportAttributes() attributes {
	return attributes{
		argCACert: schema.StringAttribute{Optional: true,
			MarkdownDescription: "PEM certificates to trust in addition to the system's roots."},
		argClientCert: schema.StringAttribute{Optional: true,
			MarkdownDescription: "A TLS client certificate in PEM, with any intermediates. It works beside any `auth_method`."},
		argClientKey: schema.StringAttribute{Optional: true, Sensitive: true,
			MarkdownDescription: "The unencrypted private key of `client_cert_pem`."},
		argInsecure: schema.BoolAttribute{Optional: true,
			MarkdownDescription: "Accept any server certificate, with a warning. Prefer `ca_cert_pem`. Default: `false`."},
		argAllowHTTP: schema.BoolAttribute{Optional: true,
			MarkdownDescription: "Allow plain http to hosts other than loopback, discovered endpoints included. Default: `false`."},
		argHeaders: schema.MapAttribute{Optional: true, Sensitive: true, ElementType: types.StringType,
			MarkdownDescription: "Extra headers, `Host` included, for every discovery, token and revocation request of this provider instance."},
		argTimeout: schema.StringAttribute{Optional: true,
			MarkdownDescription: fmt.Sprintf("Time for one attempt, body included. Default: `\"%s\"`.", defaultTimeout)},
		argMaxRetries: schema.Int64Attribute{Optional: true,
			MarkdownDescription: fmt.Sprintf("Attempts after the first, for failures that may pass. Default: `%d`.", defaultRetries)},
	}
}

// readTransport reads the transport arguments that are known.
func readTransport(args arguments) (oauth.Options, []problem) {
	options := oauth.Options{
		InsecureSkipVerify: args.flag(argInsecure), AllowHTTP: args.flag(argAllowHTTP),
		MaxRetries: defaultRetries, FirstWait: firstWait,
	}
	var problems []problem
	options.Timeout, problems = args.duration(argTimeout, defaultTimeout)

	var err error
	if v := args.get(argMaxRetries); v.known() {
		number := as[big.Float](args.raw(argMaxRetries))
		retries, _ := number.Int64()
		if options.MaxRetries = int(min(retries, 1<<30)); retries < 0 {
			problems = append(problems, invalid(v, errors.New("it must be 0 or more")))
		}
	}
	if v := args.get(argCACert); v.known() {
		if options.ExtraRoots, err = keys.Certificates([]byte(v.text)); err != nil {
			problems = append(problems, invalid(v, err))
		}
	}
	if options.Certificate, err = clientCertificate(args.get(argClientCert), args.get(argClientKey)); err != nil {
		problems = append(problems, asProblem(err))
	}
	if options.Headers, err = extraHeaders(args.entries(argHeaders)); err != nil {
		problems = append(problems, invalid(args.get(argHeaders), err))
	}
	return options, problems
}

func clientCertificate(cert, key value) (*tls.Certificate, error) {
	switch {
	case cert.known() && !key.set:
		return nil, invalid(cert, fmt.Errorf("it needs %q beside it", argClientKey))
	case key.known() && !cert.set:
		return nil, invalid(key, fmt.Errorf("it needs %q beside it", argClientCert))
	case !cert.known() || !key.known():
		return nil, nil
	}

	chain, err := load(cert, keys.Certificates)
	if err != nil {
		return nil, err
	}
	private, err := keys.ParsePrivate([]byte(key.text), "")
	if errors.Is(err, keys.ErrNoPassword) {
		err = errors.New("the key is encrypted; decrypt it with: openssl pkey -in OLD.pem -out NEW.pem")
	}
	if err != nil {
		return nil, invalid(key, err)
	}
	leaf := slices.IndexFunc(chain, private.Matches)
	if leaf < 0 {
		return nil, invalid(cert, fmt.Errorf("it holds no certificate for the key in %q", argClientKey))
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
