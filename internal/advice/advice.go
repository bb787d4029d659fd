// Package advice turns a typed failure, and the settings that led to it, into what to change. It sees no secret.
package advice

import (
	"errors"
	"fmt"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// Explain describes a failed request, and its remedy.
func Explain(err error, s settings.Outline) settings.Problem {
	if errors.Is(err, oauth.ErrNoRevocationEndpoint) {
		p := settings.Missing(settings.RevocationURL, fmt.Sprintf("%q needs a revocation endpoint, and none is known for this server, so no token was requested.", settings.Revoke))
		p.At = s.Layer[settings.Revoke]
		return p
	}
	e, ok := errors.AsType[*oauth.Error](err)
	if !ok {
		return settings.AsProblems(err)[0]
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
	advice, at := advise(e, s)
	step := string(e.Step)
	return settings.Problem{Summary: strings.ToUpper(step[:1]) + step[1:] + " request failed", Detail: detail.String() + "\n" + advice, At: at}
}

// advise returns what to do, and the argument to change.
func advise(e *oauth.Error, s settings.Outline) (string, settings.Value) {
	address, endpoint := s.Address(), settings.TokenURL
	switch e.Step {
	case oauth.StepRevocation:
		address, endpoint = s.First(settings.RevocationURL, address.Name), settings.RevocationURL
	case oauth.StepAPI:
		if address = s.Layer[settings.Target]; e.Kind == oauth.TimedOut {
			return adviseReaching(address)
		}
	}
	switch {
	case e.Kind == oauth.Interrupted:
		return "The run was interrupted.", settings.Value{}
	case e.Kind == oauth.OutOfTime:
		return fmt.Sprintf("The CLI cannot wait longer. Check %s and the server.", address), address
	case e.Kind == oauth.UntrustedCertificate:
		return fmt.Sprintf("No trusted CA signed the server's certificate. Give your CA's certificate in %q in the provider block.", settings.CACert), settings.Value{}
	case e.Step == oauth.StepRunner:
		return `Check that the job has the permission "id-token: write", and that it reaches ` + settings.RunnerURLVariable + ".", s.Layer[settings.AuthMethod]
	}

	switch e.Kind {
	case oauth.Refused:
		advice, at := adviseRefusal(e, s, address)
		return advice + clockNote(e), at
	case oauth.Unusable:
		return fmt.Sprintf("Check that %s leads to the server itself, and not to a login page, a proxy's page or another endpoint.", address), address
	case oauth.Redirected:
		return fmt.Sprintf("A request that carries a credential never follows a redirect. If you trust the target, change %s to lead there directly.", address), address
	case oauth.LongWait:
		return "The provider waits 60 seconds at most. Run again later, or with a lower -parallelism.", settings.Value{}
	case oauth.TimedOut:
		return fmt.Sprintf("Check %s and HTTPS_PROXY. For a slow server, raise %q or %q in the provider block.", address, settings.Timeout, settings.MaxRetries), address
	case oauth.ProxyRefused:
		return "Check HTTPS_PROXY and its credentials, or list the server in NO_PROXY.", settings.Value{}
	case oauth.InvalidCertificate:
		return fmt.Sprintf("Use a name in %s that the server's certificate has. If it has expired, renew it, or check this machine's clock.", address), address
	case oauth.HandshakeRefused:
		return fmt.Sprintf("The server ended the TLS handshake. If it wants a client certificate, check %q and %q in the provider block.", settings.ClientCert, settings.ClientKey), settings.Value{}
	case oauth.NotTLS:
		return fmt.Sprintf("That port does not speak TLS. In %s, use the https port, or write http:// for a server on loopback.", address), address
	case oauth.PlainHTTP:
		return fmt.Sprintf("%s, or name an https endpoint in %q.", settings.AdviceHTTPS, endpoint), address
	case oauth.BadEndpoint:
		return fmt.Sprintf("The discovery document is at fault. Name the endpoint in %q.", endpoint), address
	case oauth.WrongIssuer:
		return fmt.Sprintf("Set %s to the document's value. If you reach the server by another name, or the value is a template, set %q, which skips discovery.",
			address, settings.TokenURL), address
	default:
		return adviseReaching(address)
	}
}

func adviseReaching(address settings.Value) (string, settings.Value) {
	return fmt.Sprintf("Check %s, and that this machine reaches the server, through HTTPS_PROXY if it needs a proxy.", address), address
}
