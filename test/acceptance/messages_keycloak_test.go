package acceptance

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// sender is what a block sent to Keycloak.
type sender struct {
	title  string
	method oauth.Method
	set    []settings.Name // Besides the address. Those of a map have its one key after a slash.
}

func (s sender) redacted() settings.Redacted {
	r := settings.Redacted{AtKeycloak: true, Layer: settings.Layer{}}
	for _, n := range append([]settings.Name{settings.Host, settings.Realm}, s.set...) {
		name, key, _ := strings.Cut(string(n), "/")
		v := settings.Unset(settings.Name(name))
		v.Set, v.Flag, v.Entries = true, true, map[string]string{key: ""}
		r.Layer[v.Name] = v
	}
	return r
}

func senders() []sender {
	withSecret := func(title string, more ...settings.Name) sender {
		return sender{title, oauth.SecretPost, append(more, settings.ClientID, settings.ClientSecret)}
	}
	return []sender{
		withSecret("a secret"),
		{"a key", oauth.PrivateKeyJWT, []settings.Name{settings.ClientID, settings.PrivateKeyFile}},
		{"a key with key_id", oauth.PrivateKeyJWT, []settings.Name{settings.ClientID, settings.PrivateKeyFile, settings.KeyID}},
		{"client_secret_jwt", oauth.SecretJWT, []settings.Name{settings.ClientID, settings.ClientSecret, settings.AuthMethod}},
		{"a platform's JWT", oauth.OutsideAssertion, []settings.Name{settings.ClientAssertionFile}},
		{"a certificate", oauth.TLSClientAuth, []settings.Name{settings.ClientID, settings.ClientCert}},
		{"no credential", oauth.None, []settings.Name{settings.ClientID}},
		{"no client", oauth.None, nil},
		withSecret("dpop", settings.DPoP),
		withSecret("password_grant", settings.PasswordGrant, settings.Username, settings.Password),
		withSecret("a one-time code", settings.PasswordGrant, settings.Username, settings.Password, settings.Parameters+"/totp"),
		withSecret("a refresh token", settings.Parameters+"/grant_type"),
		withSecret("token_exchange", settings.TokenExchange, settings.SubjectToken, settings.SubjectType),
		withSecret("jwt_bearer", settings.JWTBearer, settings.Assertion),
		withSecret("a signed jwt_bearer", settings.JWTBearer, settings.PrivateKeyFile),
	}
}

// addKeycloakCures lists each cure of the table once, under the first sentence and the first sender that earn it.
// That a real Keycloak says these things is for make interop to show.
func addKeycloakCures(t *testing.T, out *transcript) {
	t.Helper()
	out.section("Keycloak's refusals")
	// Two cures are the same if they differ only in the arguments that they name.
	arguments := regexp.MustCompile(`(?i)((set|change) | in )?"[a-z_]+"( in "[a-z_]+"| in the provider block)?`)
	codes := []string{"invalid_client", "unauthorized_client", "invalid_grant"}
	var seen []string
	for _, sentence := range advice.KeycloakSentences() {
		for _, code := range codes {
			for _, s := range senders() {
				refusal := oauth.Error{Step: oauth.StepToken, Kind: oauth.Refused, Method: s.method, Code: code}
				general := advice.Explain(&refusal, s.redacted()).Detail
				refusal.Sentence = sentence
				known := advice.Explain(&refusal, s.redacted()).Detail

				_, cure, _ := strings.Cut(known, "\n\n")
				if key := arguments.ReplaceAllString(cure, ""); known != general && !slices.Contains(seen, key) {
					seen = append(seen, key)
					out.entry(sentence+onlyIf(code != codes[0], ", under "+code)+onlyIf(s.title != senders()[0].title, ", with "+s.title), cure)
				}
			}
		}
	}
}

func onlyIf(holds bool, text string) string {
	if holds {
		return text
	}
	return ""
}
