package settings

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// grantConflicts checks what is known of a block's grant.
func grantConflicts(l Layer) []Problem {
	var chosen []Value
	for _, grant := range grantArguments {
		if l[grant.Name].Known() {
			chosen = append(chosen, l[grant.Name])
		}
	}
	if len(chosen) == 0 {
		return nil
	}
	if len(chosen) > 1 {
		return []Problem{conflict(chosen[1], chosen[0], "Each is a grant; keep one.")}
	}

	grant := chosen[0]
	if l[Parameters].Entries[oauth.GrantTypeField] != "" {
		return []Problem{conflict(l[Parameters], grant, `Its "grant_type" names a second grant; keep one.`)}
	}
	var names []string
	var set []Value
	for _, member := range declared(grant.Name).Members {
		if _, ok := l[Parameters].Entries[member.Name.Last()]; ok && member.isField {
			return []Problem{Invalid(l[Parameters], fmt.Errorf("the field %q belongs to %s; set it there", member.Name.Last(), grant))}
		}
		if v := l[member.Name]; member.isSource {
			if names = append(names, member.Name.Last()); v.Set {
				set = append(set, v)
			}
		}
	}
	known := slices.DeleteFunc(slices.Clone(set), func(v Value) bool { return v.Unknown })
	switch {
	case len(known) > 1:
		return []Problem{conflict(known[1], known[0], "Each gives the same secret; keep one.")}
	case len(known) == 1 && l[Claims].Known():
		return []Problem{conflict(l[Claims], known[0], "Claims go only into a JWT that the provider signs; keep one.")}
	case len(set) > 0:
	case grant.Name != JWTBearer:
		return []Problem{{Summary: "Missing " + names[0], Detail: fmt.Sprintf("%s needs one of %s.", grant, listed(`"`, names))}}
	// The block has a credential that is no key. By rule 2 of the precedence, it then inherits no key either.
	case !l.First(PrivateKey, PrivateKeyFile).Set && slices.ContainsFunc(l.Credentials(), Value.Known):
		return []Problem{nothingToSignWith()}
	}
	return nil
}

func nothingToSignWith() Problem {
	return Missing(PrivateKey, fmt.Sprintf(`%q has nothing to sign with, and none of "assertion", "assertion_file", "assertion_env", %q. `+
		`The key may be in %q, and must be beside any other credential.`, JWTBearer, githubAudience, PrivateKeyFile))
}

// grant gives client credentials unless the block has another grant. Its errors are problems.
func (from loader) grant() (oauth.Grant, error) {
	l := from.Layer
	switch given := l.GrantSource(); l.Grant().Name {
	case PasswordGrant:
		return oauth.PasswordGrant(l[Username].Text, read(given, keys.Secret)), nil
	case TokenExchange:
		subject, err := tokenSource(given)
		return oauth.ExchangeGrant(subject, l[SubjectType].Text, l[RequestedType].Text), err
	case Parameters:
		return oauth.PlainGrant(l[Parameters].Entries[oauth.GrantTypeField]), nil
	case JWTBearer:
		if !given.Set {
			return from.signedGrant()
		}
		assertion, err := tokenSource(given)
		return oauth.JWTBearerGrant(assertion), err
	}
	return oauth.Grant{}, nil
}

func (from loader) signedGrant() (oauth.Grant, error) {
	l := from.Layer
	if !l.First(PrivateKey, PrivateKeyFile).Set {
		return oauth.Grant{}, nothingToSignWith()
	}
	signer, account, err := from.signer("")
	if account = cmp.Or(account, l[ClientID].Text); err == nil && account == "" && l[Claims].Entries["iss"] == "" {
		err = Missing(ClientID, fmt.Sprintf(`The JWT of %q needs an issuer, and neither the key's file nor an "iss" in "claims" gives one.`, JWTBearer))
	}
	return oauth.JWTBearerGrant(oauth.Signed(signer, account, l[Claims].Entries)), err
}
