package proxy

import (
	"context"
	"errors"
	"time"
)

const (
	maxEarly     = 60 * time.Second       // How long before its expiry a token may be renewed.
	maxPatience  = 2 * time.Second        // How long a renewal holds up callers whose token is still valid.
	renewalPause = 2 * time.Second        // How long after a failed renewal the next one may start.
	stopTime     = 500 * time.Millisecond // How long Close waits for a renewal, so that its token can be revoked.
)

var errArrivedExpired = errors.New("the token server took longer to answer than its token lives; raise the token's lifespan there")

// Token is a real token. One with no Life is used until the target refuses it.
type Token struct {
	Value  string
	Life   time.Duration
	Expiry time.Time
}

// cachedToken is a token that the policy has, or had.
type cachedToken struct {
	Token
	writes int // How many writes were done when it was asked for. It has the roles that those granted.
}

// valid reports whether the token is not known to have expired.
func (t *cachedToken) valid() bool { return t.Life == 0 || time.Now().Before(t.Expiry) }

// needsRenewal reports whether the token is in the last third of its life, and within maxEarly of its end.
func (t *cachedToken) needsRenewal() bool {
	if t.Life == 0 {
		return false
	}
	early := min(t.Life/3, maxEarly)
	// A server rounds the expiry down to a whole second, so a very short token is renewed by then at the latest.
	roundedOff := time.Duration(t.Expiry.Nanosecond())
	return time.Until(t.Expiry) <= max(early, roundedOff)
}

// patience returns how long callers may wait for this token's successor, and still have time to use this one.
func (t *cachedToken) patience() time.Duration {
	if t.Life == 0 {
		return maxPatience
	}
	return min(maxPatience, time.Until(t.Expiry)/2)
}

// renewal is one request for a token, shared by all who need it. It runs until done is closed.
type renewal struct {
	done         chan struct{}
	patienceEnds time.Time        // When callers with a valid token stop waiting for it.
	causes       map[refusal]bool // The refusals that wait for its token.

	err       error
	pauseEnds time.Time // After a failure: until then, whoever needs a renewal gets this one's error.
}

// underWay reports whether the renewal is still running. It is false for nil.
func (r *renewal) underWay() bool { return r != nil && r.err == nil }

// justFailed reports whether the renewal has failed, and the pause after that is not over. It is false for nil.
func (r *renewal) justFailed() bool {
	return r != nil && r.err != nil && time.Now().Before(r.pauseEnds)
}

// joinRenewal returns the renewal that is under way or has just failed, or else starts one. The caller holds p.mu.
func (p *policy) joinRenewal(cause refusal) *renewal {
	if !p.renewal.underWay() && !p.renewal.justFailed() {
		p.renewal = &renewal{
			done:         make(chan struct{}),
			patienceEnds: time.Now().Add(p.token.patience()),
			causes:       map[refusal]bool{},
		}
		go p.renew(p.renewal, p.writes)
	}
	if cause != notRefused {
		p.renewal.causes[cause] = true
	}
	return p.renewal
}

// renew runs a renewal. It has the policy's context and not a caller's, as it serves all callers and may outlast each.
func (p *policy) renew(r *renewal, writes int) {
	defer close(r.done)
	token, err := p.supplier.Renew(p.ctx)
	next := &cachedToken{Token: token, writes: writes}
	if err == nil && !next.valid() {
		err = errArrivedExpired
	}
	if err != nil {
		p.supplier.NotRenewed(err)
		p.failRenewal(r, err)
		return
	}
	p.adopt(r, next)
}

func (p *policy) failRenewal(r *renewal, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	r.err = err
	r.pauseEnds = time.Now().Add(renewalPause)
	if busy, ok := errors.AsType[BusyError](err); ok {
		p.serverBusyUntil = time.Now().Add(busy.Wait)
	}
}

// adopt makes a renewal's token the current one, and sets each refusal that asked for it to probing.
func (p *policy) adopt(r *renewal, token *cachedToken) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.token = token
	p.renewal = nil
	p.serverBusyUntil = time.Time{}
	for cause := range r.causes {
		p.setState(cause, probing)
	}
}

// stop ends the policy. A renewal that is under way gets stopTime to finish, and then fails as out of time.
func (p *policy) stop() {
	outOfTime := func() { p.cancel(context.DeadlineExceeded) }
	defer outOfTime()

	p.mu.Lock()
	r := p.renewal
	p.mu.Unlock()
	if r == nil {
		return
	}
	timer := time.AfterFunc(stopTime, outOfTime)
	defer timer.Stop()
	select {
	case <-r.done:
	case <-time.After(2 * stopTime): // A renewal that is reading a file cannot be ended.
	}
}
