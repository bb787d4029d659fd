package provider

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

const adviceHTTPS = `Use https, or accept the risk with "allow_http = true" in the provider block`

// hints turns a failed request into a diagnostic that says what to change.
type hints struct {
	settings layer
	args     arguments
	method   oauth.Method
	// Facts about the secret, which is not kept here.
	secretHasSpace, secretHasReserved bool
}

func newHints(settings layer, args arguments, c oauth.Credential) hints {
	return hints{
		settings: settings, args: args, method: c.Method,
		secretHasSpace:    c.Secret != strings.TrimSpace(c.Secret),
		secretHasReserved: strings.ContainsAny(c.Secret+c.ClientID, " +/:%=&@#?!$,;*'()"),
	}
}

func (h hints) explain(err error) problem {
	if errors.Is(err, oauth.ErrNoRevocationEndpoint) {
		p := missing(argRevocationURL, fmt.Sprintf("%q needs a revocation endpoint, and none is known for this server, so no token was requested.", argRevoke))
		p.at = h.args.get(argRevoke)
		return p
	}
	e, ok := errors.AsType[*oauth.Error](err)
	if !ok {
		return asProblem(err)
	}

	attempts := ""
	if e.Attempts > 1 {
		attempts = fmt.Sprintf("gave up after %d attempts", e.Attempts)
	}
	var detail strings.Builder
	for _, line := range [][2]string{
		{"Endpoint", e.Endpoint}, {"Status", e.StatusLine()}, {"Error", e.Code}, {"Description", e.Description},
		{"Page title", e.Title}, {"Trace ID", e.TraceID}, {"Cause", e.Cause}, {"Retries", attempts},
	} {
		if line[1] != "" {
			fmt.Fprintf(&detail, "  %-12s %s\n", line[0]+":", line[1]) // The CLI does not wrap an indented line.
		}
	}
	advice, at := h.advise(e)
	step := string(e.Step)
	return problem{summary: strings.ToUpper(step[:1]) + step[1:] + " request failed", detail: detail.String() + "\n" + advice, at: at}
}

// advise returns what to do, and the argument to change.
func (h hints) advise(e *oauth.Error) (string, value) {
	address := h.settings.address()
	if e.Step == oauth.StepRevocation && h.settings[argRevocationURL].set {
		address = h.settings[argRevocationURL]
	}
	switch {
	case e.Kind == oauth.Interrupted:
		return "The run was interrupted.", value{}
	case e.Kind == oauth.UntrustedCertificate:
		return fmt.Sprintf("No trusted CA signed the server's certificate. Give your CA's certificate in %q in the provider block.", argCACert), value{}
	case e.Step == oauth.StepRunner:
		return `Check that the job has the permission "id-token: write", and that it reaches ` + runnerURLVariable + ".", h.settings[argAuthMethod]
	}

	switch e.Kind {
	case oauth.Refused:
		advice, at := h.adviseRefusal(e, address)
		return advice + h.clockNote(e), at
	case oauth.Unusable:
		return fmt.Sprintf("Check that %s leads to the server itself, and not to a login page, a proxy's page or another endpoint.", address), address
	case oauth.Redirected:
		return fmt.Sprintf("A request that carries a credential never follows a redirect. If you trust the target, change %s to lead there directly.", address), address
	case oauth.LongWait:
		return "The provider waits 60 seconds at most. Run again later, or with a lower -parallelism.", value{}
	case oauth.TimedOut:
		return fmt.Sprintf("Check %s and HTTPS_PROXY. For a slow server, raise %q or %q in the provider block.", address, argTimeout, argMaxRetries), address
	case oauth.ProxyRefused:
		return "Check HTTPS_PROXY and its credentials, or list the server in NO_PROXY.", value{}
	case oauth.InvalidCertificate:
		return fmt.Sprintf("Use a name in %s that the server's certificate has. If it has expired, renew it, or check this machine's clock.", address), address
	case oauth.HandshakeRefused:
		return fmt.Sprintf("The server ended the TLS handshake. If it wants a client certificate, check %q and %q in the provider block.", argClientCert, argClientKey), value{}
	case oauth.NotTLS:
		return fmt.Sprintf("That port does not speak TLS. In %s, use the https port, or write http:// for a server on loopback.", address), address
	case oauth.PlainHTTP:
		return fmt.Sprintf("%s, or name an https endpoint in %q.", adviceHTTPS, endpointSetting(e.Step)), address
	case oauth.BadEndpoint:
		return fmt.Sprintf("The discovery document is at fault. Name the endpoint in %q.", endpointSetting(e.Step)), address
	case oauth.WrongIssuer:
		return fmt.Sprintf("Set %s to the document's value. If you reach the server by another name, or the value is a template, set %q, which skips discovery.",
			address, argTokenURL), address
	default:
		return fmt.Sprintf("Check %s, and that this machine reaches the server, through HTTPS_PROXY if it needs a proxy.", address), address
	}
}

func endpointSetting(step oauth.Step) name {
	if step == oauth.StepRevocation {
		return argRevocationURL
	}
	return argTokenURL
}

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
		return h.adviseCredential(e)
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

func (h hints) adviseCredential(e *oauth.Error) (string, value) {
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
