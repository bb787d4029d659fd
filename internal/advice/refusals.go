package advice

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const adviceDPoP = `No provider can use a bound token by itself, so use the ephemeral resource oidc_proxy with "dpop = true".`

type remedy struct {
	text     string
	keycloak string // Added where the address is a realm's.
}

var byReason = map[oauth.Reason]remedy{
	oauth.Unexplained:   {text: "Check {scopes}, {audience}, {resources} and {parameters} against what the server allows for this client."},
	oauth.ServerTrouble: {text: "The server is in trouble or busy; see its log. To wait longer, raise {max_retries}."},
	oauth.UnknownRealm:  {text: "Check the realm's name in {realm}. It is case-sensitive and is not the display name, and the realm must be enabled."},
	oauth.WrongPath: {"Check the path in {address}, and any final slash.",
		"Keycloak before 17, and some since, need /auth before /realms, and others must not have it. Check the realm's name in {realm} too."},
	oauth.HTTPSRequired: {"Use https in {address}.", "Behind a proxy that ends TLS, Keycloak needs its proxy-headers option."},
	oauth.Gateway:       {text: "A proxy or gateway may have answered in the server's place. Check {address} and HTTPS_PROXY; a gateway may want {headers}."},
	oauth.MediaType:     {text: "The provider sends only forms, as RFC 6749 asks, and this endpoint wants another media type. Look for a standard one, and name it in {address}."},
	oauth.BadProof:      {text: "The server wants a DPoP proof. " + adviceDPoP},
	oauth.BadScope:      {"Check {scopes} against those that the server allows for this client.", "In Keycloak, each must be listed under Clients > the client > Client scopes."},
	oauth.BadAudience:   {text: "Check {audience}: the server must know it, and allow it for this client."},
	oauth.BadResource:   {text: "Check {resources}: the server must know each, and allow it for this client."},
	oauth.BadTarget:     {text: "Check {resources} and {audience}."},
	oauth.BadParameter:  {text: "Check that field in {parameters}."},
	oauth.RepeatedField: {text: "The server takes each field once, so give at most one element in {resources}."},
	oauth.PublicClient:  {"The client in {client_id} is public, and this grant needs one with a credential.", `In Keycloak, turn on "Client authentication" in its settings.`},
}

// byGrant has, for each grant, what to do if it is not allowed and if it is refused.
var byGrant = map[settings.Name]struct{ notAllowed, refused remedy }{
	"": {notAllowed: remedy{"Allow the client credentials grant for the client in {client_id}.", `In Keycloak, turn on "Service account roles" in its settings.`}},
	settings.Parameters: {
		notAllowed: remedy{text: `Check the "grant_type" in {parameters}: the server must know it, and allow it for the client in {client_id}.`},
		refused:    remedy{text: "Check the grant's fields in {parameters}. A token or code among them must be this client's, and not expired, revoked or used up."},
	},
	settings.PasswordGrant: {
		remedy{"Allow the password grant for the client in {client_id}.", `In Keycloak, turn on "Direct access grants" in its settings, or use admin-cli.`},
		remedy{"Check {password_grant.username} and {source}, which is sent with any space at its ends. " +
			"The account must be enabled, and need no second factor and no change of password. " +
			"A server may also refuse logins that overlap, as those of parallel runs or of two provider aliases do, and then lock the user for a while.",
			"In Keycloak, the user must be in this realm; its first administrator is in master."},
	},
	settings.TokenExchange: {
		remedy{"Allow the token exchange grant for the client in {client_id}.", `In Keycloak, turn on "Standard Token Exchange" in its settings.`},
		remedy{"Check {source} and {token_exchange.subject_token_type}, and any {token_exchange.requested_token_type}. " +
			"The token must not have expired, and the server must trust its issuer, subject and audience.",
			"Keycloak takes only an access_token of the same realm, with this client in its audience."},
	},
	settings.JWTBearer: {
		remedy{"Allow the jwt-bearer grant for the client in {client_id}.", `In Keycloak, turn on "JWT Authorization Grant" in its settings, and name the identity provider there.`},
		remedy{"Check {source}. The server must trust the JWT's issuer, subject, audience and key.",
			"In Keycloak, an identity provider must have that issuer, and a user must be linked to that subject."},
	},
}

// adviseRefusal goes by the reason, the step, the grant and the method.
func adviseRefusal(e *oauth.Error, s settings.Redacted) string {
	grant, hasGrant := byGrant[s.Grant().Name], s.Grant().Set && e.Step == oauth.StepToken
	if s.SignsGrant() {
		grant.refused.text += " Some servers need {key_id}, other {jwt_bearer.claims}, or the token URL in {assertion_audience}."
	} else if s.Grant().Name == settings.JWTBearer {
		grant.refused.text += " A fixed JWT must not have expired, and the server must allow its reuse."
	}

	var r remedy
	switch is := func(reasons ...oauth.Reason) bool { return slices.Contains(reasons, e.Reason) }; {
	case e.Step == oauth.StepRevocation && is(oauth.BadTokenType):
		r.text = "The server does not revoke this kind of token. Remove {revoke_on_close} and keep its lifetime short."
	case e.Step == oauth.StepRevocation && is(oauth.Unexplained, oauth.GrantNotAllowed, oauth.BadGrant, oauth.BadClient, oauth.Denied):
		r.text = revocationRemedy(e)
	case is(oauth.BadProof) && s.Layer[settings.DPoP].Flag:
		r.text = "The server refused the proof that {dpop} sends. Check this machine's clock, and that {address} has the URL by which the server knows itself."
	case is(oauth.GrantNotAllowed):
		r = grant.notAllowed
	case hasGrant && is(oauth.BadGrant, oauth.BadTokenType):
		r = grant.refused
		if e.Status == http.StatusUnauthorized && e.Code != "invalid_grant" && e.Method == oauth.SecretPost {
			r.text += " If all that is right, the server may have meant the client, which may need another {auth_method}."
		}
	case hasGrant && is(oauth.Unexplained):
		r = remedy{grant.refused.text + " " + byReason[e.Reason].text, grant.refused.keycloak}
	case hasGrant && is(oauth.Denied):
		r = remedy{grant.refused.text + " If that is right, the server may have refused the client in {client_id}, or its method.", grant.refused.keycloak}
	case is(oauth.BadClient, oauth.BadGrant, oauth.Denied):
		r = clientRemedy(e, s)
	default:
		r = cmp.Or(byReason[e.Reason], byReason[oauth.Unexplained])
	}
	if e.Step == oauth.StepDiscovery && e.Reason == oauth.WrongPath {
		r.text = "There is no discovery document in any of the usual places. Check {address}, or set {token_url}."
	}
	if s.AtRealm() {
		r.text = strings.TrimSpace(r.text + " " + r.keycloak)
	}
	fixedJWT := e.Method == oauth.OutsideAssertion || s.Grant().Name != settings.PasswordGrant && s.GrantSource().Set
	if fixedJWT && e.Attempts > 1 && e.Reason != oauth.ServerTrouble {
		r.text += " If the JWT is good for one use, an earlier try may have used it up; run again with a new one."
	}
	return r.text + clockNote(e, s)
}

// revocationRemedy does not doubt the credential, as that has just got the token.
func revocationRemedy(e *oauth.Error) string {
	const check = "Check that the server lets this client revoke tokens there, and by which {auth_method}. {revocation_url} names another endpoint."
	switch e.Method {
	case oauth.None:
		return "No client credential was sent, and some servers revoke only for a client that has one. " + check
	case oauth.OutsideAssertion:
		return "The token endpoint took this credential. It is sent again here, so it must not have expired, and the server must allow its reuse. " + check
	}
	return "The token endpoint took this credential. " + check
}

func clientRemedy(e *oauth.Error, s settings.Redacted) remedy {
	advice := "Check {client_id} and {credential}. "
	switch tried := cmp.Or(e.AlsoTried, e.Method); tried {
	case oauth.None:
		advice = "No client credential was sent. Check {client_id}, and give the client's credential in this block if it has one."
	case oauth.OutsideAssertion, oauth.GitHubActions:
		advice += "The server must trust the assertion's issuer, subject and audience. A fixed assertion must not have expired, " +
			`and the server must allow its reuse. Some servers need "client_id", and others refuse it.`
	case oauth.PrivateKeyJWT, oauth.SecretJWT:
		advice += fmt.Sprintf("The client must be registered for %s, with this key and algorithm. "+
			"Some servers need {key_id}, the token URL in {assertion_audience}, or {assertion_typ}.", tried)
	case e.AlsoTried:
		advice += fmt.Sprintf("Both %s and %s were tried; if the client has another method, set {auth_method}.", e.Method, tried)
	case oauth.SecretPost:
		advice += fmt.Sprintf("The client must be registered for %s. Many servers register one for %s; if so, set {auth_method} to that.", tried, oauth.SecretBasic)
	default:
		advice += fmt.Sprintf("The client must be registered for %s; if it has another method, set {auth_method}.", tried)
	}
	if s.SecretHasSpace {
		advice += " The secret begins or ends with a space, which was sent as part of it."
	}
	if s.SecretHasReserved && cmp.Or(e.AlsoTried, e.Method) == oauth.SecretBasic {
		advice += fmt.Sprintf(" Some servers do not decode Basic credentials; for those, use %s.", oauth.SecretBasicUnencoded)
	}
	if e.Reason == oauth.Denied && e.Step == oauth.StepToken {
		advice += " If the credential is right, check that the client may have this grant and these {scopes}."
	}
	if e.Reason == oauth.BadGrant && !s.Layer[settings.DPoP].Flag {
		advice += " Some servers also answer this to a client that must use DPoP. " + adviceDPoP
	}
	return remedy{text: advice}
}

func clockNote(e *oauth.Error, s settings.Redacted) string {
	gap, direction := e.ClockGap.Round(time.Second), "ahead of"
	sentJWT := slices.Contains(oauth.AssertionMethods, e.Method) || s.Grant().Name == settings.JWTBearer || s.Layer[settings.DPoP].Flag
	if gap.Abs() <= oauth.ClockTolerance || !sentJWT {
		return ""
	}
	if gap < 0 {
		direction = "behind"
	}
	return fmt.Sprintf(" The server's clock is %s %s this machine's, which can make an assertion or a proof invalid.", gap.Abs(), direction)
}

// droppedNote comes first, as the rest may tell the user to set what they have set already.
func droppedNote(e *oauth.Error, s settings.Redacted) (note string) {
	if e.Step == oauth.StepDiscovery || e.Reason == oauth.ServerTrouble {
		return ""
	}
	for _, option := range s.Dropped {
		note += fmt.Sprintf("%s was not used, as it does not pass to a credential in a nearer place. To use it, set %q beside %s.\n\n", option, option.Name, s.Credentials()[0])
	}
	return note
}
