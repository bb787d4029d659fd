package oauth

import (
	"cmp"
	"context"
	"encoding/base64"
	"net/http"
	"net/url"
	"slices"

	"github.com/go-jose/go-jose/v4"
)

// Method is a way for a client to prove who it is.
type Method string

// The methods, by their registered names where they have one.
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
)

// AssertionMethods are those that send a client assertion.
var AssertionMethods = []Method{PrivateKeyJWT, SecretJWT, GitHubActions, OutsideAssertion}

// JWTBearer is the default type of a client assertion (RFC 7523).
const JWTBearer = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer" //nolint:gosec // A name, not a credential.

// Credential holds what its Method needs. An empty Method means a secret, sent as the server prefers.
type Credential struct {
	Method    Method
	ClientID  string
	Secret    string
	Signer    jose.Signer            // From SecretSigner or KeySigner.
	Assertion func() (string, error) // Asked for each request, as the platform rotates the file.
	Runner    Runner

	AssertionType, AssertionAudience string
}

// authenticator adds the client's proof to a message.
type authenticator func(context.Context, *Client, *message) error

var authenticators = map[Method]authenticator{
	SecretPost:           secretPost,
	SecretBasic:          secretBasic,
	SecretBasicUnencoded: secretBasicUnencoded,
	SecretJWT:            signedAssertion,
	PrivateKeyJWT:        signedAssertion,
	TLSClientAuth:        certificateOnly,
	SelfSignedTLS:        certificateOnly,
	GitHubActions:        runnerAssertion,
	OutsideAssertion:     outsideAssertion,
}

func secretMethod(offered []string) Method {
	if slices.Contains(offered, string(SecretBasic)) && !slices.Contains(offered, string(SecretPost)) {
		return SecretBasic
	}
	return SecretPost
}

func secretPost(_ context.Context, c *Client, m *message) error {
	m.form.Set("client_id", c.credential.ClientID)
	m.form.Set("client_secret", c.credential.Secret)
	return nil
}

// secretBasic form-encodes both parts first, as RFC 6749 asks in section 2.3.1.
func secretBasic(_ context.Context, c *Client, m *message) error {
	m.setBasic(url.QueryEscape(c.credential.ClientID), url.QueryEscape(c.credential.Secret))
	return nil
}

func secretBasicUnencoded(_ context.Context, c *Client, m *message) error {
	m.setBasic(c.credential.ClientID, c.credential.Secret)
	return nil
}

// certificateOnly names the client; the proof is in the TLS handshake.
func certificateOnly(_ context.Context, c *Client, m *message) error {
	m.form.Set("client_id", c.credential.ClientID)
	return nil
}

func signedAssertion(_ context.Context, c *Client, m *message) error {
	assertion, err := sign(c.credential.Signer, c.credential.ClientID, c.assertionAudience())
	m.setAssertion(c.credential, assertion)
	return err
}

func outsideAssertion(_ context.Context, c *Client, m *message) error {
	assertion, err := c.credential.Assertion()
	m.setAssertion(c.credential, assertion)
	return err
}

func runnerAssertion(ctx context.Context, c *Client, m *message) error {
	assertion, err := c.credential.Runner.idToken(ctx, c.transport.runner, c.assertionAudience())
	m.setAssertion(c.credential, assertion)
	m.secrets = append(m.secrets, c.credential.Runner.Token)
	return err
}

// message is what one attempt sends. Without a form it is a GET.
type message struct {
	form    url.Values
	header  http.Header
	secrets secrets // What was made for this attempt: an assertion, an Authorization header.
}

func (m *message) setBasic(user, password string) {
	encoded := base64.StdEncoding.EncodeToString([]byte(user + ":" + password))
	m.header.Set("Authorization", "Basic "+encoded)
	m.secrets = append(m.secrets, encoded)
}

func (m *message) setAssertion(credential Credential, assertion string) {
	setIfGiven(m.form, "client_id", credential.ClientID)
	m.form.Set("client_assertion_type", cmp.Or(credential.AssertionType, JWTBearer))
	m.form.Set("client_assertion", assertion)
	m.secrets = append(m.secrets, assertion)
}
