package tokens

import (
	"context"
	"crypto/sha256"
	"slices"
	"sync"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/advice"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/settings"
)

const (
	closeTime = 7 * time.Second         // OpenTofu fails the run if Close takes ten.
	exitTime  = 1500 * time.Millisecond // The CLIs wait two seconds before they kill a provider.
)

// Lease counts the blocks that hold one access token, as some servers hand the same one out again.
type Lease struct {
	mu      sync.Mutex // Held while the token is revoked.
	holders int
	pending []revocation
	revoked time.Time
}

// revocation is what a block with revoke_on_close leaves to be done.
type revocation struct {
	token    *oauth.Token
	client   *oauth.Client
	redacted settings.Redacted
	logCtx   context.Context
}

// release revokes what is due once the last holder has gone, and returns a warning for each failure.
func (l *Lease) release(ctx context.Context) (warnings []settings.Problem) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.holders--; l.holders > 0 {
		return nil
	}
	l.pending = slices.DeleteFunc(l.pending, func(r revocation) bool {
		failures := r.client.Revoke(ctx, r.token)
		for _, err := range failures {
			warnings = append(warnings, advice.NotRevoked(err, r.redacted))
		}
		l.revoked = time.Now()
		return !slices.ContainsFunc(failures, oauth.Retryable) // After trouble that may pass it stays due, for another try at exit.
	})
	return warnings
}

// Release ends a block's leases side by side, in the time that Close has.
func Release(ctx context.Context, all ...*Lease) []settings.Problem {
	ctx, cancel := context.WithTimeout(ctx, closeTime)
	defer cancel()
	var running sync.WaitGroup
	warnings := make([][]settings.Problem, len(all))
	for i, l := range all {
		running.Go(func() { warnings[i] = l.release(ctx) })
	}
	running.Wait()
	return slices.Concat(warnings...)
}

// leases has the lease of every token of this process. The zero value is ready to use.
type leases struct {
	byHash sync.Map
}

// hold adds a holder, and what it wants revoked, if anything. It also tells when the token was last revoked.
func (all *leases) hold(token *oauth.Token, pending *revocation) (*Lease, time.Time) {
	found, _ := all.byHash.LoadOrStore(sha256.Sum256([]byte(token.Access)), &Lease{})
	l := found.(*Lease)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.holders++
	if pending != nil { // An earlier entry for the same tokens goes, as its expiry may be out of date.
		l.pending = append(slices.DeleteFunc(l.pending, func(r revocation) bool { return r.token.Refresh == token.Refresh }), *pending)
	}
	return l, l.revoked
}

func (all *leases) revokeAll(warn oauth.Logger) {
	var running sync.WaitGroup
	for _, found := range all.byHash.Range {
		l := found.(*Lease)
		running.Go(func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			for _, r := range l.pending {
				ctx, cancel := context.WithTimeout(r.logCtx, exitTime)
				for _, err := range r.client.Revoke(ctx, r.token) {
					warn(ctx, "Token not revoked at exit", map[string]any{"reason": advice.NotRevoked(err, r.redacted).Detail})
				}
				cancel()
			}
			l.pending = nil
		})
	}
	running.Wait()
}
