package settings

import (
	"fmt"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// This file says which method goes with which credential.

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
	// namelessMethods need no client_id.
	namelessMethods = []oauth.Method{oauth.OutsideAssertion, oauth.GitHubActions, oauth.None}
	methodNames     = slices.Concat(secretMethods, []oauth.Method{oauth.PrivateKeyJWT}, ambientMethods)
)

// methodOf returns how a credential is used, and whether the method that auth_method names fits it.
// For a secret with no named method it returns "", as discovery has a say.
func methodOf(credential Value, named oauth.Method) (method oauth.Method, fits bool) {
	unnamedOrKey := named == "" || named == oauth.PrivateKeyJWT
	switch kind := declared(credential.Name).gives; {
	case kind == sharedSecret:
		return named, named == "" || slices.Contains(secretMethods, named)
	case kind == privateKey && unnamedOrKey:
		return oauth.PrivateKeyJWT, true
	case kind == outsideAssertion && unnamedOrKey: // It may have been signed with a key elsewhere, as by a key vault.
		return oauth.OutsideAssertion, true
	default: // Of the rest, only auth_method fits: the credential that is a method.
		return named, kind == noCredential
	}
}

// neededBy returns the credential setting that a method takes.
func neededBy(method oauth.Method) Name {
	if method == oauth.PrivateKeyJWT {
		return PrivateKey
	}
	return ClientSecret
}

func methodNeeds(method oauth.Method) string {
	needed := neededBy(method)
	return fmt.Sprintf("The method %s needs %q, %q or %q.", method, needed, needed+"_file", needed+"_env")
}

func credentialNames() string {
	var names []Name
	for _, a := range clientSettings {
		if a.gives != noCredential {
			names = append(names, a.Name)
		}
	}
	return listed(`"`, names)
}
