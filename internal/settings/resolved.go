package settings

import (
	"fmt"
	"maps"
	"net/http"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// Resolved is one block's settings, checked and loaded.
type Resolved struct {
	Address    oauth.Address
	Credential oauth.Credential
	Request    oauth.Request

	merged  Layer
	dropped []Value
}

func newResolved(from loader) (r *Resolved, err error) {
	l := from.Layer
	r = &Resolved{merged: l, Address: oauth.Address{Issuer: l[Issuer].Text, TokenURL: l[TokenURL].Text}}
	if l[Host].Set {
		r.Address = oauth.RealmAddress(l[Host].Text, l[Realm].Text)
	}
	if l[RevocationURL].Set {
		r.Address.RevocationURL = l[RevocationURL].Text
	}
	r.Request = oauth.Request{Scopes: l[Scopes].List, Resources: l[Resources].List, Audience: l[Audience].Text, Parameters: l[Parameters].Entries}
	if r.Request.Grant, err = from.grant(); err == nil {
		r.Credential, err = from.credential()
	}
	return r, err
}

// CheckMethod comes after discovery, which can choose Basic.
func (r *Resolved) CheckMethod(method oauth.Method, headers http.Header) error {
	l := r.merged
	if method == oauth.SecretBasicUnencoded && strings.Contains(l[ClientID].Text, ":") {
		return conflict(l[AuthMethod], l[ClientID], "Unencoded Basic cannot carry a colon in the client's ID; use client_secret_basic.")
	}
	if (method == oauth.SecretBasic || method == oauth.SecretBasicUnencoded) && headers.Get("Authorization") != "" {
		return conflict(l[Headers], l.First(AuthMethod, ClientSecret, ClientSecretFile),
			fmt.Sprintf("Basic needs the Authorization header for itself. Remove that header, or set %q to client_secret_post.", AuthMethod))
	}
	return nil
}

// Redacted is what advice may know of a block: its settings without their secrets, and two facts about the client's.
type Redacted struct {
	Layer
	Dropped                           []Value // Options of a farther credential, which a nearer one replaced.
	SecretHasSpace, SecretHasReserved bool
}

// Redact leaves the secrets out. A map keeps its keys.
func Redact(l Layer) Redacted {
	o := Redacted{Layer: Layer{}}
	for name, v := range l {
		if declared(name).Secret {
			v = Value{Name: name, Place: v.Place, Set: true, Entries: maps.Clone(v.Entries)}
			for key := range v.Entries {
				v.Entries[key] = ""
			}
		}
		o.Layer[name] = v
	}
	return o
}

// Redacted is that of the settings that won.
func (r *Resolved) Redacted() Redacted {
	o, secret := Redact(r.merged), r.Credential.Secret
	o.Dropped = r.dropped
	o.SecretHasSpace = secret != strings.TrimSpace(secret)
	o.SecretHasReserved = strings.ContainsAny(secret+r.Credential.ClientID, " +/:%=&@#?!$,;*'()")
	return o
}
