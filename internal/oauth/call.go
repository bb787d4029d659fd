package oauth

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

const (
	maxRetryAfter = 60 * time.Second
	maxBackoff    = 15 * time.Second
)

// call is a request and all its attempts.
type call struct {
	step      Step
	method    Method
	to        endpoint
	asked     url.Values // The fields that the user chose, such as scope, any of which a refusal may blame.
	secrets   redact.Secrets
	login     *login       // Nil unless it sends a user's password.
	prover    *dpop.Prover // Nil unless each attempt needs a DPoP proof.
	noRetries bool
	prepare   func(context.Context) (*message, error)
	// accept takes a 2xx reply, or says what it lacks in words that hold none of it.
	accept func(*reply) error

	sent url.Values // The form of the latest attempt.
}

// freeRetry is why a refusal is worth one more attempt, which counts as no retry.
type freeRetry int

const (
	noFreeRetry  freeRetry = iota
	newNonce               // The server wants a DPoP nonce, which the prover now has.
	workedBefore           // The password was right before, so the login may have overlapped with another process's.
)

// do repeats c while its failure may pass. It returns an *Error, or the error of c.prepare.
func (c *call) do(ctx context.Context, t *Sender) error {
	c.secrets = t.withHeaders(c.secrets).WithValues(queryValues(c.to.query())...)
	if err := t.check(c.step, c.to, c.secrets); err != nil {
		return err
	}
	shown := c.to.show(c.secrets)
	waits := backoff.ExponentialBackOff{
		InitialInterval: t.options.FirstWait, MaxInterval: maxBackoff, Multiplier: 2, RandomizationFactor: 0.5,
	}

	var earlier []*Error
	for attempt := 1; ; attempt++ {
		fields := map[string]any{"step": c.step, "endpoint": shown, "attempt": attempt}
		t.options.Debug(ctx, "Sending request", fields)
		failure, err := c.attempt(ctx, t)
		for spent := []freeRetry{noFreeRetry}; failure != nil && !slices.Contains(spent, failure.freeRetry); {
			spent = append(spent, failure.freeRetry)
			failure, err = c.attempt(ctx, t)
		}
		if failure == nil {
			return err
		}
		failure.Step, failure.Method, failure.Endpoint, failure.Attempts = c.step, c.method, shown, attempt
		failure.mention("earlier", earlier...)
		earlier = append(earlier, failure)

		switch {
		case ctx.Err() != nil:
			return failure.cutOff(ctx)
		case !failure.retryable || c.noRetries || attempt > t.options.MaxRetries:
			return failure
		case failure.retryAfter > maxRetryAfter:
			failure.Kind, failure.Cause = LongWait, fmt.Sprintf("the server asks for a wait of %s", failure.retryAfter.Round(time.Second))
			return failure
		}

		wait := max(waits.NextBackOff(), failure.retryAfter)
		t.options.Warn(ctx, "Retrying request", fields, map[string]any{"reason": failure.Summary(), "wait": wait.String()})
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return failure.cutOff(ctx)
		}
	}
}

// attempt returns the failure of one request, or the error that kept it from being made.
func (c *call) attempt(ctx context.Context, t *Sender) (*Error, error) {
	// Wait for a turn before the message is made, so that waiting uses up neither the time-out nor an assertion's short life.
	unsent := &Error{Cause: "no request was sent"}
	if c.login != nil {
		if !c.login.enter(ctx) {
			return unsent, nil
		}
		defer c.login.leave()
	}
	select {
	case t.inFlight <- struct{}{}:
		defer func() { <-t.inFlight }()
	case <-ctx.Done():
		return unsent, nil
	}

	m, err := c.prepare(ctx)
	switch {
	case err != nil:
		return nil, err
	case c.login != nil:
		return c.login.try(m, func() *Error { return c.exchange(ctx, t, m) }), nil
	}
	return c.exchange(ctx, t, m), nil
}

// exchange sends a message and judges the reply.
func (c *call) exchange(ctx context.Context, t *Sender, m *message) *Error {
	began := time.Now()
	r, err := t.send(ctx, c.to.url, m, c.prover)
	c.sent = m.form
	c.secrets = append(c.secrets, m.secrets...)
	switch {
	case errors.Is(err, errTooLarge):
		return &Error{Kind: Unusable, Status: r.status, Cause: err.Error()}
	case err != nil && (r == nil || r.succeeded()):
		failure := networkFailure(err, r, c.secrets)
		if failure.Network == network.TimedOut && time.Since(began) >= t.options.Timeout { // The system has time-outs of its own.
			failure.Cause = fmt.Sprintf("timed out: no complete reply within the timeout of %s", t.options.Timeout)
		}
		return failure
	case !r.succeeded(): // Its status tells enough, even if the body broke off.
		return replyFailure(r, c)
	}

	if err = c.accept(r); err == nil {
		return nil
	}
	if r.isError() {
		return replyFailure(r, c)
	}
	if names := r.fieldNames(); names != "" {
		return &Error{Kind: OtherFields, Status: r.status, Cause: err.Error() + "; its fields are " + c.secrets.Scrub(names)}
	}
	return &Error{Kind: Unusable, Status: r.status, Title: c.secrets.Scrub(r.title), Cause: err.Error()}
}
