package provider

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// adviseRefusal goes by a server's status and words. The first case that fits is the most specific.
func (h hints) adviseRefusal(e *oauth.Error, address value) (string, value) {
	says := func(words string) bool { return strings.Contains(strings.ToLower(e.Code+" "+e.Description), words) }
	clientID, realm := h.settings[argClientID], h.settings[argRealm]
	switch {
	case e.Status >= http.StatusInternalServerError, e.Status == http.StatusTooManyRequests, e.Status == http.StatusRequestTimeout:
		return fmt.Sprintf("The server is in trouble or busy; see its log. To wait longer, raise %q in the provider block.", argMaxRetries), value{}
	case says("realm does not exist"), says("realm not enabled"):
		at := cmp.Or(realm, address)
		return fmt.Sprintf("Check the realm's name in %s. It is case-sensitive and is not the display name, and the realm must be enabled.", at), at
	case e.Status == http.StatusNotFound && realm.set:
		return fmt.Sprintf("Check the path in %s: Keycloak before 17, and some since, need /auth at its end, and others must not have it. "+
			"Check the realm's name in %s too.", address, realm), address
	case e.Status == http.StatusNotFound && e.Step == oauth.StepDiscovery:
		return fmt.Sprintf("There is no discovery document in the OpenID or the RFC 8414 place. Check %s (Keycloak before 17 has /auth before /realms), or set %q.",
			address, argTokenURL), address
	case says("https required"):
		return fmt.Sprintf("Use https in %s. Behind a proxy that ends TLS, Keycloak needs its proxy-headers option.", address), address
	case e.Status == http.StatusNotFound, e.Status == http.StatusMethodNotAllowed:
		return fmt.Sprintf("Check the path in %s, and any final slash.", address), address
	case e.Title != "" && e.Status != http.StatusUnauthorized, e.Step == oauth.StepDiscovery:
		return fmt.Sprintf("A proxy or gateway may have answered in the server's place. Check %s and HTTPS_PROXY; a gateway may want %q in the provider block.",
			address, argHeaders), address
	case says("unsupported_token_type"):
		return fmt.Sprintf("The server does not revoke this kind of token. Remove %q and keep its lifetime short.", argRevoke), value{}
	case says("invalid_scope"):
		return fmt.Sprintf("Check %q. In Keycloak, each must be listed under Clients > the client > Client scopes.", argScopes), h.args.get(argScopes)
	case says("invalid_target"):
		return fmt.Sprintf("Check %q and %q.", argResources, argAudience), h.firstArgument(argResources, argAudience)
	case says("duplicated parameter"):
		return fmt.Sprintf("Keycloak takes each field once, so give at most one element in %q.", argResources), h.args.get(argResources)
	case says("public client"):
		return fmt.Sprintf(`The client in %s is public. In Keycloak, turn on "Client authentication" and "Service account roles" in its settings.`, clientID), clientID
	case says("service account"), says("unsupported_grant_type"), says("grant type"):
		return fmt.Sprintf(`Allow the client credentials grant for the client in %q. In Keycloak, turn on "Service account roles" in its settings.`, argClientID), clientID
	case e.Status == http.StatusUnauthorized, says("client"), says("assertion"), says("credential"):
		return h.adviseCredential()
	case e.Step == oauth.StepRevocation:
		return fmt.Sprintf("Check that the server lets this client revoke tokens there. %q names another endpoint.", argRevocationURL), value{}
	default:
		return fmt.Sprintf("Check %q, %q, %q and %q against what the server allows for the client in %q.",
			argScopes, argAudience, argResources, argParameters, argClientID), h.firstArgument(argScopes, argAudience, argResources)
	}
}

func (h hints) clockNote(e *oauth.Error) string {
	gap, direction := e.ClockGap.Round(time.Second), "ahead of"
	if gap.Abs() <= oauth.ClockTolerance || !slices.Contains(assertionMethods, h.method) {
		return ""
	}
	if gap < 0 {
		direction = "behind"
	}
	return fmt.Sprintf(" The server's clock is %s %s this machine's, which can make an assertion invalid.", gap.Abs(), direction)
}

func (h hints) firstArgument(names ...name) value {
	for _, n := range names {
		if v := h.args.get(n); v.set {
			return v
		}
	}
	return value{}
}

func (h hints) adviseCredential() (string, value) {
	credential := value{name: argClientCert, place: inProvider}
	if given := h.settings.credentials(); len(given) > 0 && h.method != oauth.TLSClientAuth && h.method != oauth.SelfSignedTLS {
		credential = given[0]
	}
	clientID := cmp.Or(h.settings[argClientID], value{name: argClientID})
	advice := []string{fmt.Sprintf("Check %s and %s.", clientID, credential)}
	add := func(format string, args ...any) { advice = append(advice, fmt.Sprintf(format, args...)) }

	switch h.method {
	case oauth.OutsideAssertion, oauth.GitHubActions:
		add("The server must trust the assertion's issuer, subject and audience. A fixed assertion must not have expired, and the server must allow its reuse. "+
			"Some servers need %q, and others refuse it.", argClientID)
	case oauth.PrivateKeyJWT, oauth.SecretJWT:
		add("The client must be registered for %s, with this key and algorithm. Some servers need %q, or the token URL in %q.", h.method, argKeyID, argAssertionAudience)
	default:
		add("The client must be registered for %s; if it has another method, set %q.", h.method, argAuthMethod)
	}
	if h.secretHasSpace {
		add("The secret begins or ends with a space, which was sent as part of it.")
	}
	if h.secretHasReserved && h.method == oauth.SecretBasic {
		add("Some servers do not decode Basic credentials; for those, use %s.", oauth.SecretBasicUnencoded)
	}
	if !credential.quotable() {
		credential = h.settings[argClientID]
	}
	return strings.Join(advice, " "), credential
}
