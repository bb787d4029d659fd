package advice

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// adviseRefusal goes by the reason, and then by how the server was named.
func adviseRefusal(e *oauth.Error, s settings.Outline, address settings.Value) (string, settings.Value) {
	clientID, realm := s.Layer[settings.ClientID], s.Layer[settings.Realm]
	switch {
	case e.Reason == oauth.ServerTrouble:
		return fmt.Sprintf("The server is in trouble or busy; see its log. To wait longer, raise %q in the provider block.", settings.MaxRetries), settings.Value{}
	case e.Reason == oauth.UnknownRealm:
		at := s.First(settings.Realm, address.Name)
		return fmt.Sprintf("Check the realm's name in %s. It is case-sensitive and is not the display name, and the realm must be enabled.", at), at
	case e.Status == http.StatusNotFound && realm.Set:
		return fmt.Sprintf("Check the path in %s: Keycloak before 17, and some since, need /auth at its end, and others must not have it. "+
			"Check the realm's name in %s too.", address, realm), address
	case e.Status == http.StatusNotFound && e.Step == oauth.StepDiscovery:
		return fmt.Sprintf("There is no discovery document in the OpenID or the RFC 8414 place. Check %s (Keycloak before 17 has /auth before /realms), or set %q.",
			address, settings.TokenURL), address
	case e.Reason == oauth.HTTPSRequired:
		return fmt.Sprintf("Use https in %s. Behind a proxy that ends TLS, Keycloak needs its proxy-headers option.", address), address
	case e.Reason == oauth.WrongPath:
		return fmt.Sprintf("Check the path in %s, and any final slash.", address), address
	case e.Reason == oauth.Gateway:
		return fmt.Sprintf("A proxy or gateway may have answered in the server's place. Check %s and HTTPS_PROXY; a gateway may want %q in the provider block.",
			address, settings.Headers), address
	case e.Reason == oauth.NotRevocable:
		return fmt.Sprintf("The server does not revoke this kind of token. Remove %q and keep its lifetime short.", settings.Revoke), settings.Value{}
	case e.Reason == oauth.BadScope:
		return fmt.Sprintf("Check %q. In Keycloak, each must be listed under Clients > the client > Client scopes.", settings.Scopes), s.Layer[settings.Scopes]
	case e.Reason == oauth.BadTarget:
		return fmt.Sprintf("Check %q and %q.", settings.Resources, settings.Audience), s.First(settings.Resources, settings.Audience)
	case e.Reason == oauth.RepeatedField:
		return fmt.Sprintf("Keycloak takes each field once, so give at most one element in %q.", settings.Resources), s.Layer[settings.Resources]
	case e.Reason == oauth.PublicClient:
		return fmt.Sprintf(`The client in %s is public. In Keycloak, turn on "Client authentication" and "Service account roles" in its settings.`, clientID), clientID
	case e.Reason == oauth.GrantNotAllowed:
		return fmt.Sprintf(`Allow the client credentials grant for the client in %q. In Keycloak, turn on "Service account roles" in its settings.`, settings.ClientID), clientID
	case e.Reason == oauth.BadClient:
		return adviseCredential(e, s)
	case e.Step == oauth.StepRevocation:
		return fmt.Sprintf("Check that the server lets this client revoke tokens there. %q names another endpoint.", settings.RevocationURL), settings.Value{}
	default:
		return fmt.Sprintf("Check %q, %q, %q and %q against what the server allows for the client in %q.",
			settings.Scopes, settings.Audience, settings.Resources, settings.Parameters, settings.ClientID), s.First(settings.Scopes, settings.Audience, settings.Resources)
	}
}

func clockNote(e *oauth.Error) string {
	gap, direction := e.ClockGap.Round(time.Second), "ahead of"
	if gap.Abs() <= oauth.ClockTolerance || !slices.Contains(oauth.AssertionMethods, e.Method) {
		return ""
	}
	if gap < 0 {
		direction = "behind"
	}
	return fmt.Sprintf(" The server's clock is %s %s this machine's, which can make an assertion invalid.", gap.Abs(), direction)
}

func adviseCredential(e *oauth.Error, s settings.Outline) (string, settings.Value) {
	credential := settings.Value{Name: settings.ClientCert, Place: settings.InProvider}
	if given := s.Credentials(); len(given) > 0 && e.Method != oauth.TLSClientAuth && e.Method != oauth.SelfSignedTLS {
		credential = given[0]
	}
	clientID := settings.Value{Name: settings.ClientID, Place: s.Layer[settings.ClientID].Place}
	advice := []string{fmt.Sprintf("Check %s and %s.", clientID, credential)}
	add := func(format string, args ...any) { advice = append(advice, fmt.Sprintf(format, args...)) }

	switch e.Method {
	case oauth.OutsideAssertion, oauth.GitHubActions:
		add("The server must trust the assertion's issuer, subject and audience. A fixed assertion must not have expired, and the server must allow its reuse. "+
			"Some servers need %q, and others refuse it.", settings.ClientID)
	case oauth.PrivateKeyJWT, oauth.SecretJWT:
		add("The client must be registered for %s, with this key and algorithm. Some servers need %q, or the token URL in %q.", e.Method, settings.KeyID, settings.AssertionAudience)
	default:
		add("The client must be registered for %s; if it has another method, set %q.", e.Method, settings.AuthMethod)
	}
	if s.SecretHasSpace {
		add("The secret begins or ends with a space, which was sent as part of it.")
	}
	if s.SecretHasReserved && e.Method == oauth.SecretBasic {
		add("Some servers do not decode Basic credentials; for those, use %s.", oauth.SecretBasicUnencoded)
	}
	if !credential.Quotable() {
		credential = s.Layer[settings.ClientID]
	}
	return strings.Join(advice, " "), credential
}
