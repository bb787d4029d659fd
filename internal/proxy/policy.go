package proxy

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// The renewal policy, as in the table "When something fails" of the guide "Long applies". It keeps two things apart.
//
// The token is fresh, due or expired, by the clock alone: a refusal concerns one request, and changes nothing about it.
// A request that finds it due joins a renewal, and waits at most maxPatience unless it has expired.
//
// Towards each of 401 and 403 the policy has a stance:
//
//	renewing --a new token came for this status--> onTrial --the target refused that one too--> ignoring
//
// From onTrial it returns to renewing as soon as the token has helped. Both later stances end after stanceTime,
// and for 403 also with a write, which may have granted a role.

type stance int

const (
	renewing stance = iota // A refusal brings a new token.
	onTrial                // One has come. Until it has helped, another would be a waste.
	ignoring               // It did not help, so refusals are handed back.
)

const (
	stanceTime = 10 * time.Second
	noRefusal  = 0 // In place of a status.
)

// takenStance is a stance, and what ends it.
type takenStance struct {
	stance
	until  time.Time
	writes int // How many writes the token of that time had the roles of. One more ends a stance on 403.
}

// policy decides which token each request gets. It renews only when asked, and once for all who ask.
type policy struct {
	supplier Supplier
	ctx      context.Context // Of renewals.
	cancel   context.CancelCauseFunc

	mu      sync.Mutex
	token   *cachedToken
	renewal *renewal // Nil unless one is under way or the last one failed.
	writes  int      // Counts the 2xx replies to POST, PUT, PATCH and DELETE.
	stances map[int]takenStance
}

// try is one sending of a request.
type try struct {
	token  *cachedToken
	writes int // How many writes were done when the request came.
	after  int // For a replay, the status that refused the first try.
}

func newPolicy(ctx context.Context, supplier Supplier) *policy {
	p := &policy{supplier: supplier, stances: map[int]takenStance{}}
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	return p
}

func (p *policy) stanceOn(refusal int) stance {
	taken := p.stances[refusal]
	if time.Now().After(taken.until) || refusal == http.StatusForbidden && p.writes > taken.writes {
		return renewing
	}
	return taken.stance
}

func (p *policy) takeStance(refusal int, s stance) {
	p.stances[refusal] = takenStance{s, time.Now().Add(stanceTime), p.token.writes}
}

// first gives the token for a new request. If a newer one is on its way, it waits a little for that.
func (p *policy) first(ctx context.Context) (t try, err error) {
	var r *renewal
	p.mu.Lock()
	if t.writes = p.writes; p.token.needsRenewal() || p.renewal != nil && p.renewal.err == nil {
		r = p.join(noRefusal)
	}
	p.mu.Unlock()
	if r != nil {
		if err := wait(ctx, r.done, time.After(time.Until(r.impatient))); err != nil {
			return t, err
		}
	}
	t.token, err = p.await(ctx, noRefusal, func(*cachedToken) bool { return true })
	return t, err
}

// second gives the token for the replay of a refused request. Where the stance forbids a renewal, that may be the
// refused token itself, and the request is then not replayed.
func (p *policy) second(ctx context.Context, first try, refusal int) (try, error) {
	token, err := p.await(ctx, refusal, func(h *cachedToken) bool {
		// A token that was asked for before a write lacks any role that the write granted.
		hasRoles := refusal != http.StatusForbidden || h.writes >= first.writes
		return h != first.token && hasRoles || p.stanceOn(refusal) != renewing
	})
	return try{token, first.writes, refusal}, err
}

// await returns a live token that suits, and waits for as many renewals as that takes. It calls suits under the lock.
func (p *policy) await(ctx context.Context, refusal int, suits func(*cachedToken) bool) (*cachedToken, error) {
	for triedAgain := false; ; {
		p.mu.Lock()
		token := p.token
		if token.valid() && suits(token) {
			p.mu.Unlock()
			return token, nil
		}
		r := p.join(refusal)
		p.mu.Unlock()

		if err := wait(ctx, r.done, nil); err != nil {
			return nil, err
		}
		switch {
		case r.err == nil:
		case triedAgain, !isPermanent(r.err), refusal == http.StatusForbidden && token.valid():
			return nil, r.err
		default:
			// A 501 would end the run. But a file may be about to change, or another login may have overlapped.
			triedAgain = true
			if err := wait(ctx, nil, time.After(time.Until(r.retry))); err != nil {
				return nil, err
			}
		}
	}
}

// learn takes the target's answer to a try. A refusal that calls for a new token starts its renewal.
func (p *policy) learn(t try, req *http.Request, status int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if isWrite(req.Method) && status/100 == 2 {
		p.writes++
	}
	if t.token != p.token || !t.token.valid() {
		return // The answer says nothing of the token that the next request gets.
	}

	// A replay tests whether its token cures the status that refused the first try. A body that is too large to replay
	// cannot do that, so any answer to it but 401 counts as a cure of 401.
	tested := t.after
	if !network.Repeatable(req) {
		tested = http.StatusUnauthorized
	}
	if helped := status != tested && status != http.StatusUnauthorized; helped && p.stanceOn(tested) == onTrial {
		p.takeStance(tested, renewing)
	}

	switch stance := p.stanceOn(status); {
	case !isRefusal(status), stance == ignoring:
	case stance == renewing && t.after != status:
		p.join(status)
	default: // A token that came for this status has met it again.
		if p.takeStance(status, ignoring); status == http.StatusUnauthorized {
			p.supplier.Rejected()
		}
	}
}

// wait returns when either channel is ready, or with an error when the caller has left.
func wait(ctx context.Context, done <-chan struct{}, timeout <-chan time.Time) error {
	select {
	case <-ctx.Done():
	case <-done:
	case <-timeout:
	}
	return ctx.Err()
}

func isRefusal(status int) bool {
	return status == http.StatusUnauthorized || status == http.StatusForbidden
}

func isWrite(method string) bool {
	return method == http.MethodPost || method == http.MethodPut || method == http.MethodPatch || method == http.MethodDelete
}
