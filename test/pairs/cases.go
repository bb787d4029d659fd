// Package pairs tests the provider's features two at a time. It makes a small set of configurations in which every
// pair of choices occurs, and runs that set on a server through the real CLI.
package pairs

import (
	"slices"
	"strings"
)

// Block is a kind of block.
type Block string

// The blocks.
const (
	Ephemeral Block = "ephemeral"
	Data      Block = "data"
	Proxy     Block = "proxy"
)

// Grant is a grant, and what it carries.
type Grant string

// The grants.
const (
	ClientCredentials Grant = "client_credentials"
	Password          Grant = "password"
	Exchange          Grant = "exchange"
	Bearer            Grant = "jwt_bearer"
	SignedBearer      Grant = "signed_jwt_bearer"
	VendorLogin       Grant = "vendor_login"
	Offline           Grant = "offline"
	VendorOffline     Grant = "vendor_offline"
	ExchangeOffline   Grant = "exchange_offline"
)

// CarriesRefreshToken is true for the three ways to send the user's own.
func (g Grant) CarriesRefreshToken() bool {
	return g == Offline || g == VendorOffline || g == ExchangeOffline
}

// Method is how the client authenticates.
type Method string

// The methods. All but Assertion are values of auth_method.
const (
	Post           Method = "client_secret_post"
	Basic          Method = "client_secret_basic"
	UnencodedBasic Method = "client_secret_basic_unencoded"
	SecretJWT      Method = "client_secret_jwt"
	PrivateKeyJWT  Method = "private_key_jwt"
	TLSClientAuth  Method = "tls_client_auth"
	SelfSignedTLS  Method = "self_signed_tls_client_auth"
	GitHubActions  Method = "github_actions"
	Assertion      Method = "client_assertion"
	None           Method = "none"
)

// Option is an argument that is set or not.
type Option string

// The options. The data source has the first, the ephemeral token has two, and the proxy has all.
const (
	FromVariable Option = "from_variable" // Each of the client's credentials is given by its _env argument.
	Revoke       Option = "revoke_on_close"
	TLS          Option = "tls"
	Port         Option = "port"
	TargetTLS    Option = "target_tls"
	TokenHeader  Option = "token_header"
	UseIDToken   Option = "use_id_token"
	DPoP         Option = "dpop"
)

// All that there is of each.
var (
	Grants  = []Grant{ClientCredentials, Password, Exchange, Bearer, SignedBearer, VendorLogin, Offline, VendorOffline, ExchangeOffline}
	Methods = []Method{Post, Basic, UnencodedBasic, SecretJWT, PrivateKeyJWT, TLSClientAuth, SelfSignedTLS, GitHubActions, Assertion, None}

	optionsOf = map[Block][]Option{
		Data:      {FromVariable},
		Ephemeral: {FromVariable, Revoke},
		Proxy:     {FromVariable, Revoke, TLS, Port, TargetTLS, TokenHeader, UseIDToken, DPoP},
	}
)

// Case is one block of a configuration.
type Case struct {
	Block   Block
	Grant   Grant
	Method  Method
	Options []Option // Those that are set.
}

// Has reports whether the case sets an option.
func (c Case) Has(o Option) bool { return slices.Contains(c.Options, o) }

// Name is that of the block, and of its test.
func (c Case) Name() string {
	parts := []string{string(c.Block), string(c.Grant), string(c.Method)}
	for _, o := range c.Options {
		parts = append(parts, string(o))
	}
	return strings.Join(parts, "-")
}

// Outcome is what a case must lead to.
type Outcome string

// The outcomes. In all but the last, the API takes the token.
const (
	NoneRevoked   Outcome = "every token stays valid"
	AllRevoked    Outcome = "every token is revoked"
	RefreshSpared Outcome = "access tokens are revoked, and refresh tokens spared"
	AllSpared     Outcome = "nothing is revoked, with a warning"
	Refused       Outcome = "the block is refused"
)

// Outcome is what the manual says of the case.
func (c Case) Outcome(atKeycloak bool) Outcome {
	switch {
	case c.conflict() != "":
		return Refused
	case !c.Has(Revoke):
		return NoneRevoked
	case !c.Grant.CarriesRefreshToken():
		return AllRevoked
	case atKeycloak:
		return RefreshSpared
	}
	return AllSpared
}

// conflicts are the documented ones. Each has a case to itself, which counts for no other pair.
var conflicts = []Case{
	{Block: Proxy, Grant: ClientCredentials, Method: Post, Options: []Option{UseIDToken, DPoP}},
	{Block: Proxy, Grant: ClientCredentials, Method: Post, Options: []Option{TokenHeader, DPoP}},
	{Block: Ephemeral, Grant: SignedBearer, Method: PrivateKeyJWT},
	{Block: Ephemeral, Grant: ClientCredentials, Method: None},
}

// conflict returns words of the error that the case earns, or "".
func (c Case) conflict() string {
	switch {
	case c.Has(DPoP) && c.Has(UseIDToken):
		return `"dpop" cannot be used with "use_id_token"`
	case c.Has(DPoP) && c.Has(TokenHeader):
		return `"dpop" cannot be used with "token_header"`
	case c.Grant == SignedBearer && c.Method == PrivateKeyJWT:
		return "A key that signs the grant makes no client assertion"
	case c.Grant == ClientCredentials && c.Method == None:
		return "Token request failed"
	}
	return ""
}

// pair is two choices.
type pair [2]string

func (c Case) pairs() []pair {
	choices := []string{string(c.Block), string(c.Grant), string(c.Method)}
	for _, o := range optionsOf[c.Block] {
		if c.Has(o) {
			choices = append(choices, string(o))
		} else {
			choices = append(choices, "no "+string(o))
		}
	}
	var all []pair
	for i, first := range choices {
		for _, second := range choices[i+1:] {
			all = append(all, pair{first, second})
		}
	}
	return all
}

// working lists every case of a grant and a method that is no conflict, and that the server supports.
func working(grant Grant, method Method, supports func(Case) bool) []Case {
	var all []Case
	for _, block := range []Block{Ephemeral, Data, Proxy} {
		for _, options := range subsets(optionsOf[block]) {
			c := Case{Block: block, Grant: grant, Method: method, Options: options}
			if c.conflict() == "" && supports(c) {
				all = append(all, c)
			}
		}
	}
	return all
}

// subsets lists the larger ones first, so that a choice between equals sets more.
func subsets(options []Option) [][]Option {
	if len(options) == 0 {
		return [][]Option{nil}
	}
	without := subsets(options[1:])
	var with [][]Option
	for _, rest := range without {
		with = append(with, append([]Option{options[0]}, rest...))
	}
	return append(with, without...)
}

// Covering returns cases that among them have every pair that the server supports, and then the conflicts.
// It goes round the grants and methods, and takes for each the case that adds most pairs, until none adds any.
func Covering(supports func(Case) bool) []Case {
	var chosen []Case
	covered := map[pair]bool{}
	for before := -1; len(chosen) > before; {
		before = len(chosen)
		for _, grant := range Grants {
			for _, method := range Methods {
				best, adds := addingMost(working(grant, method, supports), covered)
				if adds == 0 {
					continue
				}
				chosen = append(chosen, best)
				for _, p := range best.pairs() {
					covered[p] = true
				}
			}
		}
	}
	for _, c := range conflicts {
		if supports(c) {
			chosen = append(chosen, c)
		}
	}
	return chosen
}

func addingMost(candidates []Case, covered map[pair]bool) (best Case, adds int) {
	for _, c := range candidates {
		fresh := slices.DeleteFunc(c.pairs(), func(p pair) bool { return covered[p] })
		if len(fresh) > adds {
			best = c
			adds = len(fresh)
		}
	}
	return best, adds
}
