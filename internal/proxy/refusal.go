package proxy

import "time"

// refusal is a kind of reply that a new token might cure.
type refusal int

const (
	notRefused   refusal = iota
	unauthorized         // A 401.
	forbidden            // A 403.
	// A 401 for a request that also has the consumer's own Authorization, and so may be about either credential.
	ambiguous
)

func (r refusal) is401() bool { return r == unauthorized || r == ambiguous }

// leavesUsable reports whether a token may still be good after this refusal, as that may be about the request.
func (r refusal) leavesUsable(token *cachedToken) bool {
	return (r == forbidden || r == ambiguous) && token.valid()
}

// state says whether a kind of refusal brings a new token. Each kind has a state of its own:
//
//	enabled --a new token came for this refusal--> probing --the target refused that one too--> suppressed
//
// From probing it returns to enabled as soon as the new token has cured the refusal. Both later states end after
// stateTime. For a 403 they also end with a write, which may have granted a role.
type state int

const (
	enabled    state = iota // A refusal brings a new token.
	probing                 // One has come. Until it has helped, another would be a waste.
	suppressed              // It did not help, so refusals are handed back.
)

const stateTime = 10 * time.Second

// timedState is a state, and what ends it.
type timedState struct {
	state  state
	until  time.Time
	writes int // How many writes were done when the state's token was asked for. One more ends a 403's state.
}

// stateOf returns the state for a kind of refusal. The caller holds p.mu.
func (p *policy) stateOf(kind refusal) state {
	current := p.states[kind]
	timedOut := time.Now().After(current.until)
	mayHaveNewRole := kind == forbidden && p.writes > current.writes
	if timedOut || mayHaveNewRole {
		return enabled
	}
	return current.state
}

// setState starts a state for a kind of refusal. The caller holds p.mu.
func (p *policy) setState(kind refusal, s state) {
	p.states[kind] = timedState{state: s, until: time.Now().Add(stateTime), writes: p.token.writes}
}

// outcome is what the policy needs to know of the target's reply to an attempt.
type outcome struct {
	refusal refusal
	toCure  refusal // The refusal that the attempt's token was got to cure, or notRefused.
	wrote   bool    // The target has changed something.
}

// cured reports whether the refusal that the token was to cure is gone.
// A 401 shows no cure of a 403, as it comes before roles are checked.
func (o outcome) cured() bool { return o.refusal != o.toCure && !o.refusal.is401() }

// record notes the outcome of an attempt, and starts a renewal if that calls for one.
// It returns true where a new token has just proved useless against the refusal.
func (p *policy) record(a attempt, o outcome) (uncured bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if o.wrote {
		p.writes++
	}
	if a.token != p.token || !a.token.valid() {
		return false // The reply says nothing of the token that the next request gets.
	}
	if o.cured() && p.stateOf(o.toCure) == probing {
		p.setState(o.toCure, enabled)
	}
	if o.refusal == notRefused {
		return false
	}
	return p.renewOrSuppress(a, o.refusal)
}

// recordNoReply notes that an attempt which was to cure a refusal got no reply, or was never sent.
// That proves nothing about the new token, so the next such refusal renews again.
func (p *policy) recordNoReply(toCure refusal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.renewal.underWay() {
		delete(p.renewal.causes, toCure)
	}
	if p.stateOf(toCure) == probing {
		p.setState(toCure, enabled)
	}
}

// renewOrSuppress reacts to a refusal of the current token. It returns true if that starts a suppression.
// The caller holds p.mu.
func (p *policy) renewOrSuppress(a attempt, kind refusal) bool {
	current := p.stateOf(kind)
	if current == suppressed {
		return false
	}
	tokenCameForThis := current == probing || a.replayOf == kind
	if tokenCameForThis {
		p.setState(kind, suppressed)
		return true
	}
	p.joinRenewal(kind)
	return false
}
