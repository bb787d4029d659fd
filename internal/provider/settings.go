package provider

import (
	"fmt"
	"os"
	"strings"

	"github.com/hashicorp/terraform-plugin-framework/ephemeral/schema"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// The client settings, which each layer accepts.
const (
	argHost              name = "host"
	argRealm             name = "realm"
	argIssuer            name = "issuer"
	argTokenURL          name = "token_url"
	argRevocationURL     name = "revocation_url"
	argClientID          name = "client_id"
	argSecret            name = "client_secret"
	argSecretFile        name = "client_secret_file"
	argKey               name = "private_key"
	argKeyFile           name = "private_key_file"
	argKeyPassword       name = "private_key_password"
	argKeyID             name = "key_id"
	argAlgorithm         name = "signing_algorithm"
	argAssertion         name = "client_assertion"
	argAssertionFile     name = "client_assertion_file"
	argAssertionType     name = "client_assertion_type"
	argAssertionAudience name = "assertion_audience"
	argAuthMethod        name = "auth_method"
)

// setting declares a client setting for the three schemas, the environment and validation.
type setting struct {
	name   name
	secret bool // Sensitive, and null in state.
	check  func(string) error
	doc    string

	gives      credentialKind // For a credential.
	optionalTo []oauth.Method // For a credential's option: the methods that use it.
}

var (
	signingMethods   = []oauth.Method{oauth.PrivateKeyJWT, oauth.SecretJWT}
	assertionMethods = []oauth.Method{oauth.PrivateKeyJWT, oauth.SecretJWT, oauth.GitHubActions, oauth.OutsideAssertion}
)

var settings = []setting{
	{name: argHost, check: checkHost,
		doc: "Keycloak's address: `name` or `name:port`, with any path prefix such as `/auth`, or a URL. " +
			"Needs `realm`. Conflicts with `issuer` and `token_url`."},
	{name: argRealm, check: checkRealm,
		doc: "The Keycloak realm on `host`."},
	{name: argIssuer, check: checkIssuer,
		doc: "Issuer URL of any OpenID Connect or OAuth 2.0 server. Its endpoints are discovered, unless `token_url` is set."},
	{name: argTokenURL, check: checkEndpoint,
		doc: "The token endpoint, used exactly as written. With it, `issuer` only names the audience of assertions."},
	{name: argRevocationURL, check: checkEndpoint,
		doc: "The revocation endpoint, in place of the derived or discovered one."},
	{name: argClientID, check: checkLine,
		doc: "The client's ID. With `client_assertion`, its file or `github_actions`, it is optional and sent only if set."},

	{name: argSecret, gives: sharedSecret, secret: true, check: checkSecret,
		doc: "The client's secret. A final line break is dropped."},
	{name: argSecretFile, gives: sharedSecret, check: checkPath,
		doc: "Path of a file that holds `client_secret`."},
	{name: argKey, gives: privateKey, secret: true,
		doc: "An RSA, EC or Ed25519 key that signs client assertions: PEM or a JWK, or any key file in base64."},
	{name: argKeyFile, gives: privateKey, check: checkPath,
		doc: "Path of a file that holds `private_key`. It may also be DER or PKCS #12."},
	{name: argAssertion, gives: outsideAssertion, secret: true, check: checkAssertion,
		doc: "A JWT from a platform that the server trusts. It is sent at plan and again at apply, so the server must allow its reuse."},
	{name: argAssertionFile, gives: outsideAssertion, check: checkPath,
		doc: "Path of a file that holds `client_assertion`. It is read for each request."},

	{name: argKeyPassword, secret: true, optionalTo: []oauth.Method{oauth.PrivateKeyJWT},
		doc: "Password of an encrypted `private_key`."},
	{name: argKeyID, check: checkLine, optionalTo: signingMethods,
		doc: "The `kid` of signed assertions. Default: that of a JWK, else none."},
	{name: argAlgorithm, check: checkOneOf(oauth.Algorithms), optionalTo: signingMethods,
		doc: "One of " + listed("`", oauth.Algorithms) + ". Default: the first that fits the key or secret, or a JWK's `alg`."},
	{name: argAssertionType, check: checkLine, optionalTo: assertionMethods,
		doc: "Default: `" + oauth.JWTBearer + "`."},
	{name: argAssertionAudience, check: checkLine, optionalTo: []oauth.Method{oauth.PrivateKeyJWT, oauth.SecretJWT, oauth.GitHubActions},
		doc: "The `aud` of assertions that the provider signs or asks GitHub for. Default: the issuer where it is known, else the token URL."},
	{name: argAuthMethod, check: checkOneOf(methodNames),
		doc: "One of " + listed("`", methodNames) + ". Default: follows from the credential."},
}

var settingsByName = func() map[name]setting {
	byName := map[name]setting{}
	for _, s := range settings {
		byName[s.name] = s
	}
	return byName
}()

func settingAttributes() attributes {
	all := attributes{}
	for _, s := range settings {
		all[s.name] = schema.StringAttribute{
			Optional: true, Sensitive: s.secret,
			MarkdownDescription: fmt.Sprintf("%s Environment: `%s`.", s.doc, s.name.variable()),
		}
	}
	return all
}

// layer holds the client settings that are set.
type layer map[name]value

func layerOf(args arguments) layer {
	l := layer{}
	for _, s := range settings {
		if v := args.get(s.name); v.set {
			l[s.name] = v
		}
	}
	return l
}

func environment() layer {
	l := layer{}
	for _, s := range settings {
		if text := os.Getenv(s.name.variable()); text != "" {
			l[s.name] = value{name: s.name, place: inEnvironment, set: true, text: text}
		}
	}
	return l
}

// first returns the first of the named settings that is set.
func (l layer) first(names ...name) value {
	for _, n := range names {
		if l[n].set {
			return l[n]
		}
	}
	return value{}
}

func listed[S ~string](quote string, items []S) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = quote + string(item) + quote
	}
	return strings.Join(quoted, ", ")
}
