package oauth

import (
	"context"
	"net/http"
	"net/url"
	"strings"
)

// Runner is where a GitHub Actions job gets its ID tokens.
type Runner struct {
	URL, Token string
}

func (r Runner) idToken(ctx context.Context, t *Transport, audience string) (string, error) {
	separator := "?"
	if strings.Contains(r.URL, "?") {
		separator = "&"
	}
	var token string
	err := call{
		step:    StepRunner,
		to:      typed(r.URL + separator + "audience=" + url.QueryEscape(audience)),
		secrets: secrets{r.Token},
		prepare: func(context.Context) (*message, error) {
			return &message{header: http.Header{"Authorization": {"Bearer " + r.Token}}}, nil
		},
		accept: func(reply *reply) (err error) {
			token, err = reply.require("value")
			return err
		},
	}.do(ctx, t)
	return token, err
}
