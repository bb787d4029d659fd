package oauth

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// Source gives a password, a token or an assertion, anew for each attempt.
type Source func(context.Context, *Client, *message) (string, error)

// From returns a Source that calls read for each attempt.
func From(read func() (string, error)) Source {
	return func(context.Context, *Client, *message) (string, error) { return read() }
}

// FromRunner returns a Source that asks a GitHub Actions runner for an ID token. An empty audience stands for that of client assertions.
func FromRunner(location, requestToken, audience string) Source {
	separator := "?"
	if strings.Contains(location, "?") {
		separator = "&"
	}
	return func(ctx context.Context, c *Client, m *message) (string, error) {
		m.secrets = append(m.secrets, requestToken)
		query := "audience=" + url.QueryEscape(cmp.Or(audience, c.assertionAudience()))
		return askRunner(ctx, c.sender.runner, location+separator+query, requestToken)
	}
}

func askRunner(ctx context.Context, sender *Sender, location, requestToken string) (string, error) {
	const tokenField = "value"
	ask := call{
		sender:  sender,
		step:    StepRunner,
		to:      configuredEndpoint(location),
		secrets: redact.Secrets{requestToken},
		prepare: func(context.Context) (*message, error) {
			return &message{header: http.Header{"Authorization": {"Bearer " + requestToken}}}, nil
		},
		accept: func(r *reply) error {
			_, err := r.require(tokenField)
			return err
		},
	}
	r, err := ask.do(ctx)
	if err != nil {
		return "", err
	}
	return r.require(tokenField)
}
