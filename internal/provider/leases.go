package provider

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/hashicorp/terraform-plugin-log/tflog"
)

const (
	closeTime    = 7 * time.Second         // OpenTofu fails the run if Close takes ten.
	shutdownTime = 1500 * time.Millisecond // The CLIs wait two seconds before they kill a provider.
)

type leaseID string

// lease is a token that is still to be revoked.
type lease struct {
	grant  *grant
	logCtx context.Context // Open's, for its logger; Shutdown has none of its own.
}

// leases holds the tokens of blocks with revoke_on_close, from Open until they are revoked.
type leases struct {
	open sync.Map // From leaseID to lease.
}

func (l *leases) add(ctx context.Context, g *grant) leaseID {
	id := leaseID(rand.Text())
	l.open.Store(id, lease{g, context.WithoutCancel(ctx)})
	return id
}

// revoke returns a warning for each failure. It does nothing for an ID that is not open.
func (l *leases) revoke(ctx context.Context, id leaseID) []problem {
	entry, _ := l.open.Load(id)
	held, ok := entry.(lease)
	if !ok {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, closeTime)
	defer cancel()
	failures := held.grant.client.Revoke(ctx, held.grant.token)
	if len(failures) == 0 || ctx.Err() == nil { // Cut off, it gets another try at exit.
		l.open.Delete(id)
	}

	var warnings []problem
	for _, err := range failures {
		p := held.grant.hints.explain(err)
		warnings = append(warnings, problem{
			warning: true, summary: "Token not revoked", detail: p.detail + "\n\nThe token may stay valid until it expires.",
		})
	}
	return warnings
}

// Shutdown revokes the tokens that are still open, since the CLIs skip Close when a token's consumer fails.
func (p *Provider) Shutdown() {
	deadline := time.Now().Add(shutdownTime)
	var running sync.WaitGroup
	for key, entry := range p.leases.open.Range {
		id, _ := key.(leaseID)
		held, _ := entry.(lease)
		running.Go(func() {
			ctx, cancel := context.WithDeadline(held.logCtx, deadline)
			defer cancel()
			for _, warning := range p.leases.revoke(ctx, id) {
				tflog.Warn(ctx, "Token not revoked at exit", map[string]any{"reason": warning.detail})
			}
		})
	}
	running.Wait()
}
