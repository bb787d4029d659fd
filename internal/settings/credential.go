package settings

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// What GitHub Actions sets for a job that may ask for ID tokens.
const (
	RunnerURLVariable   = "ACTIONS_ID_TOKEN_REQUEST_URL"
	RunnerTokenVariable = "ACTIONS_ID_TOKEN_REQUEST_TOKEN"
)

// loadCredential loads what the settings name. Its errors are problems.
func loadCredential(l Layer, keyring *Keyring) (oauth.Credential, error) {
	c := oauth.Credential{
		ClientID: l[ClientID].Text, AssertionType: l[AssertionType].Text, AssertionAudience: l[AssertionAudience].Text,
	}
	var given Value
	switch all, named := l.Credentials(), l.namedMethod(); {
	case len(all) > 0:
		given = all[0]
		c.Method, _ = methodOf(given, named)
	case named != "":
		return c, Missing(neededBy(named), methodNeeds(named))
	case l[ClientCert].Set:
		c.Method = oauth.TLSClientAuth
	default:
		return c, Missing(ClientSecret, fmt.Sprintf("The client has no credential: none of %s is set.", credentialNames()))
	}
	if c.ClientID == "" && c.Method != oauth.OutsideAssertion && c.Method != oauth.GitHubActions {
		return c, Missing(ClientID, "No client is named.")
	}

	var err error
	switch c.Method {
	case oauth.PrivateKeyJWT:
		c.Signer, err = keyring.signer(l)
	case oauth.OutsideAssertion:
		c.Assertion = func() (string, error) { return load(given, keys.Assertion) }
	case oauth.GitHubActions:
		c.Runner, err = runner(given)
	case oauth.TLSClientAuth, oauth.SelfSignedTLS:
		if !l[ClientCert].Set {
			err = Invalid(given, fmt.Errorf("%s needs %q and %q in the provider block", c.Method, ClientCert, ClientKey))
		}
	default:
		if c.Secret, err = load(given, keys.Secret); err == nil && c.Method == oauth.SecretJWT {
			c.Signer, err = oauth.SecretSigner(c.Secret, l[Algorithm].Text, l[KeyID].Text)
			err = signerProblem(err, l, given)
		}
	}
	return c, err
}

// load parses a setting's value or, for a _file setting, its file.
func load[T any](v Value, parse func([]byte) (T, error)) (result T, err error) {
	data := []byte(v.Text)
	if strings.HasSuffix(string(v.Name), "_file") {
		data, err = keys.ReadFile(v.Text)
	}
	if err == nil {
		result, err = parse(data)
	}
	if err != nil {
		return result, Invalid(v, err)
	}
	return result, nil
}

func signerProblem(err error, l Layer, credential Value) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, oauth.ErrAlgorithm):
		return Invalid(l[Algorithm], err)
	}
	return Invalid(credential, err)
}

func runner(method Value) (oauth.Runner, error) {
	r := oauth.Runner{URL: os.Getenv(RunnerURLVariable), Token: os.Getenv(RunnerTokenVariable)}
	if r.URL == "" || r.Token == "" {
		return r, Problem{
			Summary: "No GitHub Actions ID token",
			Detail: fmt.Sprintf("The method github_actions needs %s and %s, which the runner sets only for a job with the permission "+
				`"id-token: write". Add that under "permissions" in the workflow.`, RunnerURLVariable, RunnerTokenVariable),
			At: method,
		}
	}
	return r, nil
}

// credentialKind is what a credential setting gives.
type credentialKind int

const (
	noCredential credentialKind = iota
	sharedSecret
	privateKey
	outsideAssertion
)

var (
	secretMethods = []oauth.Method{oauth.SecretPost, oauth.SecretBasic, oauth.SecretBasicUnencoded, oauth.SecretJWT}
	// ambientMethods use no credential setting, so naming one counts as giving a credential.
	ambientMethods = []oauth.Method{oauth.TLSClientAuth, oauth.SelfSignedTLS, oauth.GitHubActions}
	signingMethods = []oauth.Method{oauth.PrivateKeyJWT, oauth.SecretJWT}
	methodNames    = slices.Concat(secretMethods, []oauth.Method{oauth.PrivateKeyJWT}, ambientMethods)
)

// methodOf returns how the credential is used, and whether auth_method fits it.
// For a secret with no method it is "", since discovery has a say.
func methodOf(credential Value, named oauth.Method) (oauth.Method, bool) {
	switch declared(credential.Name).gives {
	case sharedSecret:
		return named, named == "" || slices.Contains(secretMethods, named)
	case privateKey:
		if named == "" {
			return oauth.PrivateKeyJWT, true
		}
		return named, named == oauth.PrivateKeyJWT
	case outsideAssertion:
		if named == "" || named == oauth.PrivateKeyJWT { // Signed elsewhere, as by a key vault.
			return oauth.OutsideAssertion, true
		}
		return named, false
	default:
		return named, true
	}
}

// neededBy is the credential setting that a method takes.
func neededBy(method oauth.Method) Name {
	if method == oauth.PrivateKeyJWT {
		return PrivateKey
	}
	return ClientSecret
}

func methodNeeds(method oauth.Method) string {
	return fmt.Sprintf("The method %s needs %q or %q.", method, neededBy(method), neededBy(method)+"_file")
}

func credentialNames() string {
	var names []Name
	for _, s := range clientSettings {
		if s.gives != noCredential {
			names = append(names, s.Name)
		}
	}
	return listed(`"`, names)
}
