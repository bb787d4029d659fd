package provider

import (
	"errors"
	"fmt"
	"strings"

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
	case e.Kind == oauth.OutOfTime:
		return fmt.Sprintf("The CLI cannot wait longer. Check %s and the server.", address), address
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
