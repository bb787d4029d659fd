package settings

import (
	"flag"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// layerFrom reads "name=value name=value". The value ? is unknown.
func layerFrom(place Place, text string) Layer {
	l := Layer{}
	for field := range strings.FieldsSeq(text) {
		key, text, _ := strings.Cut(field, "=")
		l[Name(key)] = Value{Name: Name(key), Place: place, Set: true, Unknown: text == "?", Text: strings.TrimPrefix(text, "?")}
	}
	return l
}

func TestWhichValueWins(t *testing.T) {
	const base = "host=a.test realm=r client_id=c client_secret=s"
	for title, c := range map[string]struct{ environment, provider, block, want, fails string }{
		"environment alone": {environment: base, want: base},
		"one from each":     {environment: "client_secret=s", provider: "host=a.test realm=r", block: "client_id=c", want: base},
		"realm alone":       {provider: base, block: "realm=q", want: "host=a.test realm=q client_id=c client_secret=s"},
		"nearest address": {environment: base, provider: "token_url=https://a.test/t",
			want: "token_url=https://a.test/t client_id=c client_secret=s"},
		"issuer is not mixed with a farther token_url": {provider: "token_url=https://a.test/t client_secret=s", block: "issuer=https://a.test",
			want: "issuer=https://a.test client_secret=s"},
		"realm outlives an issuer between": {environment: "realm=r", provider: "issuer=https://a.test", block: "host=a.test", want: "host=a.test realm=r"},
		"realm nearer than issuer":         {provider: "issuer=https://a.test", block: "realm=q", fails: `"realm" cannot be used with "issuer" in the provider block`},

		"nearest credential, without farther options": {provider: "host=a.test realm=r private_key=k key_id=1 auth_method=private_key_jwt", block: "client_secret=s",
			want: "host=a.test realm=r client_secret=s"},
		"nearer option": {environment: base, provider: "auth_method=client_secret_basic", want: base + " auth_method=client_secret_basic"},
		"method that needs no credential": {environment: base, block: "auth_method=github_actions",
			want: "host=a.test realm=r client_id=c auth_method=github_actions"},
		"two in the environment":       {environment: base + " private_key=k", fails: "OIDC_PRIVATE_KEY cannot be used with OIDC_CLIENT_SECRET"},
		"two in an overridden layer":   {environment: base + " private_key=k", block: "client_secret=s", want: base},
		"method for another kind":      {environment: base, block: "auth_method=private_key_jwt", fails: `needs "private_key"`},
		"malformed in the environment": {environment: base + " auth_method=basic", fails: "OIDC_AUTH_METHOD"},

		"same origin, spelt otherwise": {provider: base, block: "host=https://A.test:443/auth client_id=c",
			want: "host=https://A.test:443/auth realm=r client_id=c client_secret=s"},
		"other host":   {provider: base, block: "host=b.test", fails: `"host" names a different server than "host" in the provider block`},
		"other port":   {environment: base, provider: "issuer=https://a.test:8443", fails: "different server than OIDC_HOST"},
		"other scheme": {provider: base, block: "host=http://a.test", fails: "different server"},
		"other token_url beside the same issuer": {provider: "issuer=https://a.test client_secret=s", block: "issuer=https://a.test token_url=https://b.test",
			fails: "different server"},
		"other client":                   {environment: base, block: "client_id=d", fails: "different client than OIDC_CLIENT_ID"},
		"other server, two layers apart": {environment: "client_secret=s", provider: "host=a.test realm=r", block: "host=b.test", fails: "different server"},
		"there and back":                 {environment: base, provider: "host=b.test", block: "host=a.test", fails: "different server"},
		"other server, own credential":   {provider: base, block: "host=b.test client_secret=t", want: "host=b.test realm=r client_id=c client_secret=t"},
		"other revocation origin":        {provider: base, block: "revocation_url=https://b.test", fails: `"revocation_url" names a different server`},
		"revocation_url inherited":       {provider: base + " revocation_url=https://b.test", want: base + " revocation_url=https://b.test"},
		"revocation_url of no address":   {provider: "revocation_url=https://b.test", block: base, want: base},
		"revocation_url between":         {environment: "host=a.test realm=r client_id=c", provider: "revocation_url=https://b.test", block: "client_secret=s", want: base},
		"revocation_url beside the credential": {provider: "client_secret=s revocation_url=https://b.test", block: "host=a.test realm=r client_id=c",
			want: base + " revocation_url=https://b.test"},
		"revocation_url of another realm": {provider: base + " revocation_url=https://a.test/r", block: "realm=q",
			want: "host=a.test realm=q client_id=c client_secret=s"},

		"unknown secret":             {environment: base, provider: "client_secret=?", fails: `"client_secret" in the provider block is not known`},
		"unknown host":               {environment: base, provider: "host=?", fails: `"host" in the provider block is not known`},
		"unknown host, overridden":   {provider: "host=? realm=r client_secret=s", block: "host=a.test", fails: "Set the credential there too"},
		"unknown method":             {environment: base, provider: "auth_method=?", fails: `"auth_method" in the provider block is not known`},
		"unknown values, not needed": {provider: "host=? client_id=? private_key=? key_id=?", block: base, want: base},

		"no address": {provider: "client_id=c", fails: "OIDC_HOST"},
		"no realm":   {provider: "host=a.test", fails: "OIDC_REALM"},
	} {
		t.Run(title, func(t *testing.T) {
			merged, problems := merge(layerFrom(InEnvironment, c.environment), layerFrom(InProvider, c.provider), layerFrom(InBlock, c.block))
			if c.fails != "" {
				if len(problems) != 1 || !strings.Contains(problems[0].Detail, c.fails) {
					t.Errorf("got %v, want a problem with %q", problems, c.fails)
				}
				return
			}
			if want := layerFrom(InBlock, c.want); len(problems) > 0 || !maps.EqualFunc(merged, want, func(a, b Value) bool { return !differ(a, b) }) {
				t.Errorf("got %v with %v, want %s", slices.Collect(maps.Values(merged)), problems, c.want)
			}
		})
	}
}

// layering draws three layers. Each value ends in its layer's number, so that a winner shows where it came from.
func layering(t *rapid.T) []Layer {
	var layers []Layer
	for _, place := range []Place{InEnvironment, InProvider, InBlock} {
		var text string
		for _, choices := range [][]string{
			{"", "host=a.test/#", "host=b.test/#", "issuer=https://a.test/#", "token_url=https://b.test/#"},
			{"", "revocation_url=https://a.test/#", "revocation_url=https://b.test/#", "revocation_url=https://c.test/#"},
			{"", "", "client_id=c", "client_id=d"},
			{"", "client_secret=s#", "client_secret=s# auth_method=client_secret_basic", "private_key=k# key_id=i#", "auth_method=github_actions"},
		} {
			text += " " + rapid.SampledFrom(choices).Draw(t, "setting")
		}
		if place == InEnvironment && !strings.Contains(text, "issuer") && !strings.Contains(text, "token_url") || strings.Contains(text, "host") {
			text += " realm=r"
		}
		l := layerFrom(place, strings.ReplaceAll(text, "#", fmt.Sprint(int(place))))
		if names := slices.Sorted(maps.Keys(l)); place != InEnvironment && len(names) > 0 && rapid.IntRange(0, 9).Draw(t, "unknown") == 0 {
			name := rapid.SampledFrom(names).Draw(t, "name")
			l[name] = Value{Name: name, Place: place, Set: true, Unknown: true}
		}
		layers = append(layers, l)
	}
	return layers
}

func init() {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "20000")
}

// The rules are stated here by their outcome, without the code's steps.
func TestRulesHoldForAnyLayering(t *testing.T) {
	inherited := 0
	rapid.Check(t, func(t *rapid.T) {
		layers := layering(t)
		at := func(p Place) Layer { return layers[InEnvironment-p] }
		nearest := func(from Place, pick func(Layer) Value) Value {
			for p := from; p <= InEnvironment; p++ {
				if v := pick(at(p)); v.Set {
					return v
				}
			}
			return Value{}
		}
		clientOf := func(l Layer) Value { return l[ClientID] }
		credentialOf := func(l Layer) Value { return append(l.Credentials(), Value{})[0] }
		want := func(rule string, holds bool) {
			if !holds {
				t.Fatalf("broken: %s", rule)
			}
		}

		merged, problems := merge(layers...)
		address, credential := nearest(InBlock, Layer.Address), nearest(InBlock, credentialOf)
		if len(problems) > 0 {
			complete := address.Set && credential.Set && address.Place == InBlock && credential.Place == InBlock &&
				!slices.ContainsFunc(layers, func(l Layer) bool {
					return slices.ContainsFunc(slices.Collect(maps.Values(l)), func(v Value) bool { return v.Unknown })
				})
			want("a block with its own address and credential works", !complete)
			return
		}

		want("the nearest address wins", reflect.DeepEqual(merged.Address(), address))
		want("the nearest credential wins", reflect.DeepEqual(credentialOf(merged), credential))
		for name, v := range merged {
			want("an unknown value never falls back", v.Known() && reflect.DeepEqual(v, nearest(InBlock, func(l Layer) Value { return l[name] })))
		}
		if !credential.Set {
			return
		}
		want("a farther credential's options are dropped", merged[KeyID].Place <= credential.Place && merged[AuthMethod].Place <= credential.Place)
		if own := nearest(credential.Place, Layer.Address); own.Set && credential.Place > address.Place {
			inherited++
			want("a credential stays with its server", sameOrigin(own, address))
		}
		want("a credential stays with its client", !differ(nearest(credential.Place, clientOf), merged[ClientID]))
		if url := merged[RevocationURL]; url.Set {
			want("a credential is sent only where its layer or the address's says",
				sameOrigin(url, address) || sameOrigin(url, at(address.Place)[RevocationURL]) || sameOrigin(url, at(credential.Place)[RevocationURL]))
			want("a revocation_url stays with its address", !differ(nearest(url.Place, Layer.Address), address))
		}
	})
	if inherited == 0 {
		t.Error("no layering inherited a credential")
	}
}
