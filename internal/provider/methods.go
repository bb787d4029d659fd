package provider

import (
	"fmt"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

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
	methodNames    = slices.Concat(secretMethods, []oauth.Method{oauth.PrivateKeyJWT}, ambientMethods)
)

// credentials lists the settings that give one.
func (l layer) credentials() []value {
	var given []value
	for _, s := range settings {
		if v := l[s.name]; v.set && s.gives != noCredential {
			given = append(given, v)
		}
	}
	if v := l[argAuthMethod]; slices.Contains(ambientMethods, oauth.Method(v.text)) {
		given = append(given, v)
	}
	return given
}

// method returns how the credential is used, and whether auth_method fits it.
// For a secret with no method it is "", since discovery has a say.
func (l layer) method(credential value) (oauth.Method, bool) {
	named := oauth.Method(l[argAuthMethod].text)
	switch settingsByName[credential.name].gives {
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
func neededBy(method oauth.Method) name {
	if method == oauth.PrivateKeyJWT {
		return argKey
	}
	return argSecret
}

func methodNeeds(method oauth.Method) string {
	return fmt.Sprintf("The method %s needs %q or %q.", method, neededBy(method), neededBy(method)+"_file")
}
