package provider

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/terraform-plugin-log/tflog"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const (
	closeTime = 7 * time.Second         // OpenTofu fails the run if Close takes ten.
	exitTime  = 1500 * time.Millisecond // The CLIs wait two seconds before they kill a provider.
)

// revoker holds the tokens of blocks with revoke_on_close, from Open until they are revoked.
type revoker struct {
	due sync.Map // From *issued to Open's context, for its logger.
}

func (r *revoker) add(ctx context.Context, token *issued) {
	r.due.Store(token, context.WithoutCancel(ctx))
}

// revoke returns a warning for each failure. It does nothing for a token that is not due.
func (r *revoker) revoke(ctx context.Context, tokens ...*issued) []settings.Problem {
	ctx, cancel := context.WithTimeout(ctx, closeTime)
	defer cancel()
	var running sync.WaitGroup
	warnings := make([][]settings.Problem, len(tokens))
	for i, token := range tokens {
		if _, ok := r.due.Load(token); !ok {
			continue
		}
		running.Go(func() {
			failures := token.client.Revoke(ctx, token.Token)
			if len(failures) == 0 || ctx.Err() == nil { // Cut off, it gets another try at exit.
				r.due.Delete(token)
			}
			for _, err := range failures {
				warnings[i] = append(warnings[i], advice.NotRevoked(err, token.outline))
			}
		})
	}
	running.Wait()
	return slices.Concat(warnings...)
}

// revokeAll is for the exit, since the CLIs skip Close when a token's consumer fails.
func (r *revoker) revokeAll() {
	var running sync.WaitGroup
	for token, logCtx := range r.due.Range {
		running.Go(func() {
			ctx, cancel := context.WithTimeout(logCtx.(context.Context), exitTime)
			defer cancel()
			for _, warning := range r.revoke(ctx, token.(*issued)) {
				tflog.Warn(ctx, "Token not revoked at exit", map[string]any{"reason": warning.Detail})
			}
		})
	}
	running.Wait()
}
