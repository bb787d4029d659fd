package advice

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// The general advice for a refusal, which holds for any server.

const (
	useDPoP      = `No provider can use a bound token by itself, so use the ephemeral resource oidc_proxy with "dpop = true".`
	checkRequest = "Check {scopes}, {audience}, {resources} and {parameters} against what the server allows for this client."

	newOneTimeCode = "The code in the field {code_field} of {parameters} is good for one login, and the plan may have spent it. " +
		"Save the plan with -out, and give the apply a new code through an ephemeral variable."
	overlappingLogins = "Logins that overlap may be refused too: those of parallel runs or of two provider aliases, or of another provider that logs in as this user. " +
		"Give each its own user, or make this block wait with depends_on on one of that provider's data sources."
)

// byReason has the cures that are the same for every step, grant and method.
var byReason = map[oauth.Reason]string{
	oauth.ServerTrouble: "The server is in trouble or busy; see its log. To wait longer, raise {max_retries}.",
	oauth.HTTPSRequired: "Use https in {address}.",
	oauth.MediaType:     "Look for an endpoint that takes forms, and name it in {address}. The provider sends only forms, as RFC 6749 asks, and this endpoint wants another media type.",
	oauth.BadScope:      "Check {scopes} against those that the server allows for this client.",
	oauth.BadAudience:   "Check {audience}: the server must know it, and allow it for this client.",
	oauth.BadResource:   "Check {resources}: the server must know each, and allow it for this client.",
	oauth.BadTarget:     "Check {resources} and {audience}.",
	oauth.BadParameter:  "Check the field {field} in {parameters}.",
	oauth.PublicClient:  "The client in {client_id} is public, and this grant needs one with a credential.",
}

// refusalCure asks Keycloak's table before the general rules.
func (f failure) refusalCure() string {
	if row, known := f.keycloakRow(); known {
		return f.withNotes(row.cure, row.notes)
	}
	return f.withNotes(f.generalCure(), f.generalNotes())
}

func (f failure) generalCure() string {
	switch {
	case f.Reason == oauth.WrongPath:
		return f.wrongPathCure()
	case f.Reason == oauth.ServerTrouble, f.Reason == oauth.HTTPSRequired:
		return byReason[f.Reason]
	case f.Reason == oauth.Gateway, f.Step == oauth.StepDiscovery:
		return f.gatewayCure()
	case f.Reason == oauth.BadProof:
		return f.proofCure()
	case f.Step == oauth.StepRevocation:
		return f.revocationCure()
	case f.Field != "" && f.Field == f.oneTimeCodeField():
		return newOneTimeCode
	case byReason[f.Reason] != "":
		return byReason[f.Reason]
	case f.Reason == oauth.GrantNotAllowed:
		return f.allowGrantCure()
	case f.hasGrant() && f.Reason != oauth.BadClient:
		return f.grantCure() + f.otherThanGrant()
	case f.Reason == oauth.Unexplained, f.Reason == oauth.BadTokenType:
		return checkRequest
	}
	return f.clientCure() + f.otherThanClient()
}

func (f failure) wrongPathCure() string {
	cure := "Check the path in {address}, and any final slash."
	if f.Step == oauth.StepDiscovery {
		cure = "There is no discovery document in any of the usual places. Check {address}, or set {token_url}."
	}
	if f.AtKeycloak {
		cure += " Keycloak before 17, and some since, need /auth before /realms, and others must not have it. Check the realm's name in {realm} too."
	}
	return cure
}

func (f failure) gatewayCure() string {
	cure := "A proxy or gateway may have answered in the server's place."
	if f.Step == oauth.StepDiscovery {
		cure = "Discovery sends none of the client's credentials, so a proxy or gateway may have answered in the server's place."
	}
	if f.Has(settings.Headers) {
		return cure + " Check {address}, {headers} and HTTPS_PROXY."
	}
	return cure + " Check {address} and HTTPS_PROXY; a gateway may want {headers}."
}

func (f failure) proofCure() string {
	if f.sentProof() {
		return "The server refused the proof that {dpop} sends. Check that {address} has the URL by which the server knows itself."
	}
	return "The server wants a DPoP proof. " + useDPoP
}

// revocationCure does not doubt the credential, as that has just got the token.
func (f failure) revocationCure() string {
	if f.Reason == oauth.BadTokenType {
		return "The server does not revoke this kind of token. Remove {revoke_on_close} and keep its lifetime short."
	}
	cure := "Check that the server lets this client revoke tokens there, and by which {auth_method}. If it has another endpoint for that, {set revocation_url}."
	switch {
	case f.sentNoCredential():
		return "No client credential was sent, and some servers revoke only for a client that has one. " + cure
	case f.sentBy(oauth.OutsideAssertion):
		return "The JWT in {credential} is sent again here, so it must not have expired, and the server must allow its reuse. " + cure
	}
	return cure + " The token endpoint took this credential."
}

func (f failure) allowGrantCure() string {
	if f.isVendorGrant() {
		return `Check the "grant_type" in {parameters}: the server must know it, and allow it for the client in {client_id}.`
	}
	grantNames := map[settings.Name]string{
		"":                     "client credentials",
		settings.PasswordGrant: "password",
		settings.TokenExchange: "token exchange",
		settings.JWTBearer:     "jwt-bearer",
	}
	return "Allow the " + grantNames[f.Grant().Name] + " grant for the client in {client_id}."
}

// grantCure is for a refusal of what the grant carries.
func (f failure) grantCure() string {
	switch {
	case f.isLogin():
		return f.loginCure()
	case f.isExchange():
		return `Check {source}, and the "subject_token_type"` + f.ifSet(settings.RequestedType, ` and "requested_token_type"`) + " beside it. " +
			"The token must not have expired, and the server must trust its issuer, subject and audience."
	case f.isJWTBearer():
		return f.jwtBearerCure()
	}
	return "Check the grant's fields in {parameters}. A token or code among them must be this client's, and not expired, revoked or used up."
}

func (f failure) loginCure() string {
	check := "Check {password_grant.username} and {source}, which is sent with any space at its ends."
	if f.isVendorGrant() {
		check = `Check the grant's fields in {parameters}, "password" first.`
	}
	if f.sentOneTimeCode() {
		return sentences(newOneTimeCode, check)
	}
	return sentences(check, "The account must be enabled and not locked, and need no second factor and no change of password.", overlappingLogins)
}

func (f failure) jwtBearerCure() string {
	const cure = "Check {source}. The server must trust the JWT's issuer, subject, audience and key."
	switch {
	case f.SignsGrant():
		return sentences(cure, f.someServersNeed(keyID, otherClaims, tokenURLAsAudience))
	case f.GrantSource().AsksRunner():
		return cure
	}
	return cure + " A fixed JWT must not have expired, and the server must allow its reuse."
}

// otherThanGrant names what else a refusal may be about, where it does not clearly blame the grant.
func (f failure) otherThanGrant() string {
	mayMeanClient := f.Status == http.StatusUnauthorized && f.Code != "invalid_grant" && f.sentBy(oauth.SecretPost)
	switch {
	case f.Reason == oauth.Unexplained:
		return " " + checkRequest
	case f.Reason == oauth.Denied:
		return " If that is right, the server may have refused the client in {client_id}, or its method."
	case mayMeanClient:
		return " If all that is right, the server may have meant the client, which may need another {auth_method}."
	}
	return ""
}

// clientCure is for a refusal of the client's credential.
func (f failure) clientCure() string {
	const check = "Check {client_id} and {credential}. "
	switch {
	case f.sentNoCredential():
		return "No client credential was sent. Check {client_id}, and give the client's credential in this block if it has one."
	case f.sentPlatformJWT():
		return f.platformJWTCure()
	case f.sentKeyJWT(), f.sentSecretJWT():
		registered := fmt.Sprintf("The client must be registered for %s, with this credential and algorithm.", f.Method)
		return sentences(check, registered, f.someServersNeed(keyID, assertionTyp, tokenURLAsAudience))
	case f.AlsoTried != "":
		return check + fmt.Sprintf("Both %s and %s were tried; if the client has another method, set {auth_method}.", f.Method, f.AlsoTried) + f.unencodedBasicHint()
	case f.sentBy(oauth.SecretPost):
		return check + "The client must be registered for client_secret_post. Many servers register one for client_secret_basic; if so, {set auth_method} to that."
	}
	return check + fmt.Sprintf("The client must be registered for %s; if it has another method, {set auth_method}.", f.Method) + f.unencodedBasicHint()
}

func (f failure) platformJWTCure() string {
	cure := "The server must trust the issuer, subject and audience of the JWT that {credential} gives."
	if f.sentBy(oauth.OutsideAssertion) {
		cure += " A fixed JWT must not have expired, and the server must allow its reuse."
	}
	return cure + " Check {client_id} too: some servers need it beside an assertion, and others refuse it."
}

func (f failure) unencodedBasicHint() string {
	triedBasic := f.sentBy(oauth.SecretBasic) || f.AlsoTried == oauth.SecretBasic
	if triedBasic && f.SecretHasReserved {
		return " Some servers do not decode Basic credentials; for those, use client_secret_basic_unencoded."
	}
	return ""
}

// otherThanClient names what else a refusal may be about, where it does not clearly blame the client.
func (f failure) otherThanClient() string {
	switch {
	case f.Reason == oauth.Denied:
		return " If the credential is right, check that the client may have this grant and these {scopes}."
	case f.Reason == oauth.BadGrant && !f.sentProof():
		return " Some servers also answer this to a client that must use DPoP. " + useDPoP
	}
	return ""
}

// option is an argument that some servers need, and how to offer it.
type option struct {
	name  settings.Name
	words string
}

var (
	keyID              = option{name: settings.KeyID, words: "{key_id}"}
	otherClaims        = option{name: settings.Claims, words: "other {jwt_bearer.claims}"}
	tokenURLAsAudience = option{name: settings.AssertionAudience, words: "the token URL in {assertion_audience}"}
	assertionTyp       = option{name: settings.AssertionTyp, words: "{assertion_typ}"}
)

// someServersNeed offers the options that are not set, and asks for a check of those that are.
func (f failure) someServersNeed(options ...option) string {
	var set, unset []string
	for _, o := range options {
		if f.Has(o.name) {
			set = append(set, "{"+string(o.name)+"}")
		} else {
			unset = append(unset, o.words)
		}
	}
	var text string
	if len(set) > 0 {
		text = "Check " + listOf(set, "and") + " too."
	}
	if len(unset) > 0 {
		text += " Some servers need " + listOf(unset, "or") + "."
	}
	return text
}

func (f failure) ifSet(name settings.Name, text string) string {
	if f.Has(name) {
		return text
	}
	return ""
}

// listOf gives "a", "a or b" and "a, b, or c".
func listOf(items []string, conjunction string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	if last == 1 {
		return items[0] + " " + conjunction + " " + items[1]
	}
	return strings.Join(items[:last], ", ") + ", " + conjunction + " " + items[last]
}
