package proxy

import (
	"cmp"
	"context"
	"sync"
	"time"
)

const (
	maxEarly    = 60 * time.Second       // How long before its expiry a token may be renewed.
	maxPatience = 2 * time.Second        // How long a slow renewal holds up callers whose token still lives.
	retryAfter  = 2 * time.Second        // How long a failed renewal stands.
	quietTime   = 10 * time.Second       // How long refusals renew nothing, once a new token has not helped.
	stopTime    = 500 * time.Millisecond // How long Close waits for a renewal, so that its token can be revoked.
)

// Token is a real token. One with no Life is used until the target refuses it.
type Token struct {
	Value  string
	Life   time.Duration
	Expiry time.Time
}

type held struct {
	Token
	refused bool
}

func (h *held) lives() bool { return h.Life == 0 || time.Now().Before(h.Expiry) }

func (h *held) due() bool {
	// Servers drop the fraction of a second, which matters to a very short token.
	early := max(min(h.Life/3, maxEarly), time.Duration(h.Expiry.Nanosecond()))
	return h.refused || h.Life > 0 && time.Until(h.Expiry) <= early
}

// keeper holds the current token. It renews only when asked for one, and once for all who ask.
type keeper struct {
	renew  func() (Token, error)
	cancel context.CancelFunc

	mu         sync.Mutex
	held       *held
	renewal    *renewal // One that is under way or has failed.
	quietUntil time.Time
}

type renewal struct {
	done      chan struct{}
	impatient time.Time // When callers with a live token stop waiting.
	result    *held
	err       error
	retry     time.Time // When err stops standing.
}

// newKeeper gives renewals a context of their own, as each outlasts the caller that began it.
func newKeeper(renew func(context.Context) (Token, error)) *keeper {
	ctx, cancel := context.WithCancel(context.Background())
	return &keeper{renew: func() (Token, error) { return renew(ctx) }, cancel: cancel}
}

// current returns the token to send.
func (k *keeper) current(ctx context.Context) (*held, error) {
	token, err := k.renewIfDue(ctx)
	if err != nil && !token.lives() {
		return nil, err
	}
	return token, nil
}

// successor returns a token other than the one that was given up.
func (k *keeper) successor(ctx context.Context, old *held) (*held, error) {
	token, err := k.renewIfDue(ctx)
	if err != nil && (token == old || !token.lives()) {
		return nil, err
	}
	return token, nil
}

// renewIfDue returns the newest token, and why it is not newer still.
func (k *keeper) renewIfDue(ctx context.Context) (*held, error) {
	k.mu.Lock()
	token := k.held
	if !token.due() {
		k.mu.Unlock()
		return token, nil
	}
	if k.renewal == nil || k.renewal.err != nil && time.Now().After(k.renewal.retry) {
		k.renewal = &renewal{done: make(chan struct{}), impatient: time.Now().Add(min(time.Until(token.Expiry)/2, maxPatience))}
		go k.run(k.renewal)
	}
	r, impatient := k.renewal, (<-chan time.Time)(nil)
	if !token.refused && token.lives() {
		impatient = time.After(time.Until(r.impatient))
	}
	k.mu.Unlock()

	select {
	case <-ctx.Done():
		return token, ctx.Err()
	case <-impatient:
		return token, nil
	case <-r.done:
		return cmp.Or(r.result, token), r.err
	}
}

func (k *keeper) run(r *renewal) {
	defer close(r.done)
	token, err := k.renew()
	k.mu.Lock()
	defer k.mu.Unlock()
	if r.err, r.retry = err, time.Now().Add(retryAfter); err == nil {
		r.result = &held{Token: token}
		k.held, k.renewal = r.result, nil
	}
}

// giveUp notes that the target refused a token, and reports whether another is worth a try.
func (k *keeper) giveUp(token *held) bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	token.refused = token.refused || time.Now().After(k.quietUntil)
	return token.refused || token != k.held
}

func (k *keeper) ignoreRefusals() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.quietUntil = time.Now().Add(quietTime)
}

func (k *keeper) stop() {
	defer k.cancel()
	k.mu.Lock()
	r := k.renewal
	k.mu.Unlock()
	if r != nil {
		select {
		case <-r.done:
		case <-time.After(stopTime):
		}
	}
}
