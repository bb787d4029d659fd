package settings

import (
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// Resolved is one block's settings, checked and loaded.
type Resolved struct {
	Address    oauth.Address
	Credential oauth.Credential
	Request    oauth.Request

	merged    Layer
	dropped   []Value
	transport *oauth.Transport // That of the provider block.
}

func addressOf(l Layer) oauth.Address {
	address := oauth.Address{Issuer: l[Issuer].Text, TokenURL: l[TokenURL].Text}
	if l.Has(Host) {
		address = oauth.RealmAddress(l[Host].Text, l[Realm].Text)
	}
	if l.Has(RevocationURL) {
		address.RevocationURL = l[RevocationURL].Text
	}
	return address
}

func requestOf(l Layer, grant oauth.Grant) oauth.Request {
	return oauth.Request{Grant: grant, Scopes: l[Scopes].List, Resources: l[Resources].List, Audience: l[Audience].Text, Parameters: l[Parameters].Entries}
}

// CheckMethod returns a Problem if a setting conflicts with the client's method. It comes after discovery, which can choose Basic.
func (r *Resolved) CheckMethod(method oauth.Method) error {
	l := r.merged
	if method == oauth.SecretBasicUnencoded && strings.Contains(l[ClientID].Text, ":") {
		return conflict(l[AuthMethod], l[ClientID], "Unencoded Basic cannot carry a colon in the client's ID; use client_secret_basic.")
	}
	usesBasic := method == oauth.SecretBasic || method == oauth.SecretBasicUnencoded
	if usesBasic && r.transport.Headers.Get("Authorization") != "" {
		return conflict(l[Headers], l.First(AuthMethod, ClientSecret, ClientSecretFile, ClientSecretEnv),
			"Basic needs the Authorization header for itself. Remove that header, or use the method client_secret_post.")
	}
	return nil
}
