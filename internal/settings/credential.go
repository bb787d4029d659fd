package settings

import (
	"errors"
	"fmt"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// credential loads what the settings name. Its errors are problems.
func (from loader) credential() (c oauth.Credential, err error) {
	l := from.Layer
	c = oauth.Credential{ClientID: l[ClientID].Text, AssertionType: l[AssertionType].Text, AssertionAudience: l[AssertionAudience].Text}
	var given Value
	switch all, named := l.ClientCredentials(), l.namedMethod(); {
	case len(all) > 0:
		given = all[0]
		c.Method, _ = methodOf(given, named)
	case named != "" && (named != oauth.PrivateKeyJWT || !l.SignsGrant()):
		return c, Missing(neededBy(named), methodNeeds(named))
	case l.Grant().Set:
		c.Method = oauth.None
	case l[ClientCert].Set:
		c.Method = oauth.TLSClientAuth
	default:
		return c, Missing(ClientSecret, fmt.Sprintf("The client has no credential: none of %s is set.", credentialNames()))
	}
	if c.ClientID == "" && !slices.Contains([]oauth.Method{oauth.OutsideAssertion, oauth.GitHubActions, oauth.None}, c.Method) {
		return c, Missing(ClientID, "No client is named.")
	}

	var signer jose.Signer
	switch c.Method {
	case oauth.None:
	case oauth.OutsideAssertion, oauth.GitHubActions:
		c.Assertion, err = tokenSource(given)
	case oauth.TLSClientAuth, oauth.SelfSignedTLS:
		if !l[ClientCert].Set {
			err = Invalid(given, fmt.Errorf("%s needs a certificate. Give %q and %q in the provider block", c.Method, ClientCert, ClientKey))
		}
	case oauth.PrivateKeyJWT:
		signer, _, err = from.signer(l[AssertionTyp].Text)
	default:
		if c.Secret, err = load(given, keys.Secret); err == nil && c.Method == oauth.SecretJWT {
			header := oauth.Header{Type: l[AssertionTyp].Text}
			if !l.SignsGrant() { // Where a private key signs the grant, signing_algorithm and key_id are meant for that key.
				header.Algorithm, header.KeyID = l[Algorithm].Text, l[KeyID].Text
			}
			signer, err = oauth.SecretSigner(c.Secret, header)
			err = signerProblem(err, l, given)
		}
	}
	if signer != nil {
		c.Assertion = oauth.Signed(signer, c.ClientID, nil)
	}
	return c, err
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
	ambientMethods = []oauth.Method{oauth.TLSClientAuth, oauth.SelfSignedTLS, oauth.GitHubActions, oauth.None}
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
