package oauth

import (
	"cmp"
	"time"
)

// maxLifetime is the longest life that a token is believed to have. Beyond it, expires_in is a timestamp or stands for "never".
const maxLifetime = 10 * 366 * 24 * time.Hour

// Expiry says how long a token lives, by this machine's clock.
type Expiry struct {
	In time.Duration // Whole seconds; 0 for a token that arrived expired.
	At time.Time

	onServer *Expiry // Set where the server gave a point in time, and its clock is off.
}

// ByServerClock returns when, on this machine's clock, the server will take the token for expired. It returns nil for nil.
func (e *Expiry) ByServerClock() *Expiry {
	if e != nil && e.onServer != nil {
		return e.onServer
	}
	return e
}

// PassedBy reports whether the token has expired by then. It is false for nil,
// and for a token that arrived expired, as one of the two clocks is then wrong.
func (e *Expiry) PassedBy(when time.Time) bool { return e != nil && e.In > 0 && when.After(e.At) }

// longPast reports whether the token has expired by both clocks, with a margin for a third party's.
func (e *Expiry) longPast() bool {
	when := time.Now().Add(-ClockTolerance)
	return e.PassedBy(when) && e.ByServerClock().PassedBy(when)
}

// Timestamp returns At in the form of RFC 3339.
func (e Expiry) Timestamp() string { return e.At.UTC().Format(time.RFC3339) }

// expiryOf returns the access token's expiry, by expires_in, else expires_on, else its exp. It is nil if none tells.
func expiryOf(r *reply, claims map[string]any) *Expiry {
	if seconds := number(r.fields["expires_in"]); seconds >= 1 && seconds <= maxLifetime.Seconds() {
		return r.expiryIn(time.Duration(trueLife(seconds, claims)) * time.Second)
	}
	return cmp.Or(r.expiryAt(r.fields["expires_on"]), r.expiryAt(claims["exp"]))
}

// trueLife returns the seconds from a JWT's iat to its exp if they are clearly fewer than expiresIn, and else expiresIn.
// Both claims are by the server's clock, so a gap between the clocks does not matter.
func trueLife(expiresIn float64, claims map[string]any) float64 {
	issued := number(claims["iat"])
	life := number(claims["exp"]) - issued
	if issued > 0 && life >= 0 && life < expiresIn-ClockTolerance.Seconds() {
		return life
	}
	return expiresIn
}

// expiryIn returns the expiry of a token with that life. It counts from the request, which errs on the early side.
func (r *reply) expiryIn(life time.Duration) *Expiry {
	// Round(0) drops the monotonic clock, which stands still while a machine sleeps.
	return &Expiry{In: life, At: r.sent.Add(life).Round(0)}
}

// expiryAt returns the expiry at a point in time that a reply gives, or nil if that is not plausible.
func (r *reply) expiryAt(value any) *Expiry {
	at := pointInTime(value).Truncate(time.Second)
	in := at.Sub(time.Now().Truncate(time.Second))
	if in.Abs() > maxLifetime {
		return nil
	}
	e := &Expiry{In: max(in, 0), At: at}

	serverNow := r.date()
	if time.Until(serverNow).Abs() > ClockTolerance {
		left := at.Sub(serverNow) - time.Second // Date is rounded down, by up to a second.
		e.onServer = r.expiryIn(max(left, 0))
	}
	return e
}

// pointInTime reads RFC 3339, or seconds since 1970. It gives the zero time for anything else.
func pointInTime(value any) time.Time {
	const farFuture = 1 << 40 // A larger number could overflow.
	if seconds := number(value); seconds > 0 && seconds < farFuture {
		return time.Unix(int64(seconds), 0)
	}
	at, _ := time.Parse(time.RFC3339, text(value))
	return at
}
