package oauth

import (
	"cmp"
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Method is a way for a client to prove who it is.
type Method string

// The methods have their registered names, where there are any.
const (
	SecretPost           Method = "client_secret_post"
	SecretBasic          Method = "client_secret_basic"
	SecretBasicUnencoded Method = "client_secret_basic_unencoded"
	SecretJWT            Method = "client_secret_jwt"
	PrivateKeyJWT        Method = "private_key_jwt"
	TLSClientAuth        Method = "tls_client_auth"
	SelfSignedTLS        Method = "self_signed_tls_client_auth"
	GitHubActions        Method = "github_actions"
	OutsideAssertion     Method = "client_assertion"
	None                 Method = "none"
)

var (
	// AudienceMethods are those whose client assertion is made for each request, with an audience of our choice.
	AudienceMethods = []Method{PrivateKeyJWT, SecretJWT, GitHubActions}
	// AssertionMethods are all that send a client assertion.
	AssertionMethods = slices.Concat(AudienceMethods, []Method{OutsideAssertion})
)

// DefaultAssertionType is the default type of a client assertion (RFC 7523).
const DefaultAssertionType = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"

// Credential is what a client authenticates with. It holds what its Method needs.
// An empty Method means a secret, sent as the server prefers.
type Credential struct {
	Method    Method
	ClientID  string
	Secret    string
	Assertion Source

	AssertionType, AssertionAudience string
}

// authenticator adds the client's proof to a message.
type authenticator func(context.Context, *Client, *message) error

var authenticators = map[Method]authenticator{
	SecretPost:           secretPost,
	SecretBasic:          secretBasic,
	SecretBasicUnencoded: secretBasicUnencoded,
	SecretJWT:            assertion,
	PrivateKeyJWT:        assertion,
	None:                 nameOnly,
	TLSClientAuth:        nameOnly,
	SelfSignedTLS:        nameOnly,
	GitHubActions:        assertion,
	OutsideAssertion:     assertion,
}

// secretMethod returns the method by which to send a secret: the preferred one, unless the server offers only the other.
func secretMethod(preferred Method, offered []string) Method {
	for _, method := range []Method{preferred, SecretPost, SecretBasic} {
		if slices.Contains(offered, string(method)) {
			return method
		}
	}
	return preferred
}

func secretPost(_ context.Context, c *Client, m *message) error {
	m.form.Set("client_id", c.credential.ClientID)
	m.form.Set("client_secret", c.credential.Secret)
	return nil
}

// secretBasic sends the secret by HTTP Basic.
// It form-encodes both parts first (RFC 6749, 2.3.1), with %20 for a space, as not every decoder takes +.
func secretBasic(_ context.Context, c *Client, m *message) error {
	encode := func(part string) string { return strings.ReplaceAll(url.QueryEscape(part), "+", "%20") }
	m.setBasic(encode(c.credential.ClientID), encode(c.credential.Secret))
	return nil
}

func secretBasicUnencoded(_ context.Context, c *Client, m *message) error {
	m.setBasic(c.credential.ClientID, c.credential.Secret)
	return nil
}

// nameOnly sends only the client's ID. Any proof is left to the TLS handshake.
func nameOnly(_ context.Context, c *Client, m *message) error {
	setIfGiven(m.form, "client_id", c.credential.ClientID)
	return nil
}

func assertion(ctx context.Context, c *Client, m *message) error {
	setIfGiven(m.form, "client_id", c.credential.ClientID)
	m.form.Set("client_assertion_type", cmp.Or(c.credential.AssertionType, DefaultAssertionType))
	return m.setSecret(ctx, c, "client_assertion", c.credential.Assertion)
}

// message is what one attempt sends. Without a form it is a GET.
type message struct {
	form    url.Values
	header  http.Header
	secrets redact.Secrets // What was made for this attempt: an assertion, an Authorization header.
}

func (m *message) setBasic(user, password string) {
	encoded := base64.StdEncoding.EncodeToString([]byte(user + ":" + password))
	m.header.Set("Authorization", "Basic "+encoded)
	m.secrets = append(m.secrets, encoded)
}

func (m *message) setSecret(ctx context.Context, c *Client, field string, source Source) error {
	value, err := source(ctx, c, m)
	if err != nil {
		return err
	}
	m.form.Set(field, value)
	m.secrets = append(m.secrets, value)
	return nil
}
