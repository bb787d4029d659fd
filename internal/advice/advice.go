// Package advice turns a typed failure, and the settings that led to it, into what to change. The remedies are tables
// of sentences in which {name} stands for an argument; expand writes in where the user has set it, or can. The settings
// come as an Redacted, which has no secrets, so no sentence here can show one.
package advice

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

// Explain describes a failed request, and its remedy.
func Explain(err error, s settings.Redacted) settings.Problem {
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
	facts := table([][2]string{
		{"Endpoint", e.Endpoint}, {"Status", e.StatusLine()}, {"Error", e.Code}, {"Description", e.Description},
		{"Page title", e.Title}, {"Trace ID", e.TraceID}, {"Cause", e.Cause}, {"Retries", attempts},
	})
	for _, other := range e.Others {
		facts += table([][2]string{{"Other try", other}})
	}
	advice, at := advise(e, s)
	step := string(e.Step)
	return settings.Problem{Summary: strings.ToUpper(step[:1]) + step[1:] + " request failed", Detail: facts + "\n" + advice, At: at, Err: e}
}

// table lays out labels and values, and leaves out the empty ones.
func table(lines [][2]string) (text string) {
	for _, line := range lines {
		if line[1] != "" {
			text += fmt.Sprintf("  %-12s %s\n", line[0]+":", line[1]) // The CLI does not wrap an indented line.
		}
	}
	return text
}

// byNetwork has the remedies for a request that got no reply.
var byNetwork = map[network.Kind]string{
	network.Unreachable:          "Check {address}, and that this machine reaches the server, through HTTPS_PROXY if it needs a proxy.",
	network.TimedOut:             "Check {address} and HTTPS_PROXY. For a slow server, raise {timeout} or {max_retries}.",
	network.TunnelRefused:        "Check HTTPS_PROXY and its credentials, or list the server in NO_PROXY.",
	network.UntrustedCertificate: "No trusted CA signed the server's certificate. Give your CA's certificate in {ca_cert_pem}.",
	network.InvalidCertificate:   "Use a name in {address} that the server's certificate has. If it has expired, renew it, or check this machine's clock.",
	network.TLSFailed: "The TLS handshake failed. The server may lack TLS 1.2 and 1.3, offer only cipher suites that are not accepted (RSA key exchange, 3DES), " +
		"or want a client certificate: check {client_cert_pem} and {client_key_pem}. Where a middlebox drops a large first message, GODEBUG=tlsmlkem=0 helps.",
	network.NotTLS: "That port does not speak TLS. In {address}, use the https port, or write http:// for a server on loopback.",
}

// byKind has the remedies for the other failures that are no refusals.
var byKind = map[oauth.Kind]string{
	oauth.Interrupted: "The run was interrupted.",
	oauth.OutOfTime:   "The CLI cannot wait longer. Check {address} and the server.",
	oauth.Unusable:    "Check that {address} leads to the server itself, and not to a login page, a proxy's page or another endpoint.",
	oauth.OtherFields: "The provider reads only the standard fields of OAuth 2.0. Check that {address} leads to a standard endpoint.",
	oauth.Redirected:  "A request that carries a credential never follows a redirect. If you trust the target, change {address} to lead there directly.",
	oauth.LongWait:    "The provider waits 60 seconds at most. Run again later, or with a lower -parallelism.",
	oauth.PlainHTTP:   settings.AdviceHTTPS + ", or in place of {address} name an endpoint in {endpoint}.",
	oauth.BadEndpoint: "The discovery document of {address} is at fault. Name the endpoint in {endpoint}.",
	oauth.WrongIssuer: "Set {address} to the document's value. If you reach the server by another name, or the value is a template, set {token_url}, which skips discovery.",
}

// advise returns what to do, and the argument to change.
func advise(e *oauth.Error, s settings.Redacted) (string, settings.Value) {
	text, address, endpoint := cmp.Or(byKind[e.Kind], byNetwork[e.Network]), s.Address(), "{token_url}"
	switch {
	case e.Step == oauth.StepRevocation:
		address, endpoint = s.First(settings.RevocationURL, address.Name), "{revocation_url}"
	case e.Step == oauth.StepRunner && e.Kind != oauth.Interrupted && e.Network != network.UntrustedCertificate:
		return `Check that the job has the permission "id-token: write", and that it reaches ` + settings.RunnerURLVariable + ".", s.Layer[settings.AuthMethod]
	}
	if e.Kind == oauth.Refused {
		text = droppedNote(e, s) + adviseRefusal(e, s)
	}
	return expand(strings.ReplaceAll(text, "{endpoint}", endpoint), s, address)
}
