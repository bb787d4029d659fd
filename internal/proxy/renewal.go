package proxy

import (
	"context"
	"errors"
	"time"
)

const (
	maxEarly     = 60 * time.Second       // How long before its expiry a token may be renewed.
	maxPatience  = 2 * time.Second        // How long a renewal holds up callers whose token still lives.
	renewalPause = 2 * time.Second        // How long after a failed renewal the next one may start.
	stopTime     = 500 * time.Millisecond // How long Close waits for a renewal, so that its token can be revoked.
)

var errArrivedExpired = errors.New("the server took longer to answer than its token lives; raise the token's lifespan there")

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

func (h *cachedToken) valid() bool { return h.Life == 0 || time.Now().Before(h.Expiry) }

// needsRenewal is true in the last third of a token's life.
func (h *cachedToken) needsRenewal() bool {
	// A server rounds the expiry down to a whole second, so a very short token is due by then at the latest.
	early := max(min(h.Life/3, maxEarly), time.Duration(h.Expiry.Nanosecond()))
	return h.Life > 0 && time.Until(h.Expiry) <= early
}

// renewal is one request for a token, shared by all who need it. It is under way until done is closed.
type renewal struct {
	done      chan struct{}
	impatient time.Time    // When callers with a live token stop waiting for it.
	serves    map[int]bool // The refusals, by status, that wait for its token.
	err       error
	retry     time.Time // After a failure: until then, whoever needs a renewal gets this one's error.
}

// join returns the renewal that is under way or has just failed, or else starts one. The caller holds p.mu.
func (p *policy) join(refusal int) *renewal {
	if r := p.renewal; r == nil || r.err != nil && !time.Now().Before(r.retry) {
		patience := maxPatience
		if p.token.Life > 0 {
			patience = min(patience, time.Until(p.token.Expiry)/2)
		}
		p.renewal = &renewal{done: make(chan struct{}), impatient: time.Now().Add(patience), serves: map[int]bool{}}
		go p.run(p.renewal, p.writes)
	}
	if refusal != noRefusal {
		p.renewal.serves[refusal] = true
	}
	return p.renewal
}

// run has the policy's context and not a caller's, as it serves all callers and may outlast each.
func (p *policy) run(r *renewal, writes int) {
	defer close(r.done)
	token, err := p.supplier.Renew(p.ctx)
	next := &cachedToken{token, writes}
	if err == nil && !next.valid() {
		err = errArrivedExpired
	}
	if err != nil {
		p.supplier.NotRenewed(err)
	}

	p.mu.Lock()
	defer p.mu.Unlock()
	if r.err, r.retry = err, time.Now().Add(renewalPause); err != nil {
		return
	}
	p.token, p.renewal = next, nil
	for refusal := range r.serves {
		p.takeStance(refusal, onTrial)
	}
}

// stop lets a renewal finish if it does so at once, and else ends it as out of time.
func (p *policy) stop() {
	p.mu.Lock()
	r := p.renewal
	p.mu.Unlock()
	timeout := time.AfterFunc(stopTime, func() { p.cancel(context.DeadlineExceeded) })
	if r != nil {
		select {
		case <-r.done:
		case <-time.After(2 * stopTime): // A renewal that is reading a file cannot be ended.
		}
	}
	timeout.Stop()
	p.cancel(context.DeadlineExceeded)
}
