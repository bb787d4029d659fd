package proxy

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

// These run on synctest's clock, which starts at a whole second and moves only while all wait.

func policyOf(t *testing.T, r *rig, delay time.Duration) *policy {
	k := newPolicy(context.Background(), r)
	k.token, r.delay = &cachedToken{Token: must.Value(r.Renew(t.Context()))(t)}, delay
	t.Cleanup(k.stop)
	return k
}

// wantAfter waits, and then wants the token with that number from twenty callers at once, or an error for 0.
func wantAfter(t *testing.T, k *policy, wait time.Duration, number int) {
	t.Helper()
	time.Sleep(wait)
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			if got, err := k.firstAttempt(t.Context()); (err != nil) != (number == 0) || err == nil && got.token.Value != tokenNumber(number) {
				t.Errorf("after %s: got %+v, %v; want token %d", wait, got, err, number)
			}
		})
	}
	callers.Wait()
}

func TestWhenATokenIsRenewed(t *testing.T) {
	for life, needsRenewal := range map[time.Duration]time.Duration{6 * time.Second: 4 * time.Second, time.Hour: 59 * time.Minute} {
		t.Run(life.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := &rig{life: life}
				k := policyOf(t, r, time.Millisecond)
				wantAfter(t, k, needsRenewal-1, 1)
				wantAfter(t, k, 1, 2)
				wantAfter(t, k, 100*life, 3) // Idle, it asked for nothing.
			})
		})
	}
	synctest.Test(t, func(t *testing.T) { wantAfter(t, policyOf(t, &rig{}, 0), 1000*time.Hour, 1) })
}

func TestFailedRenewal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{life: 30 * time.Second}
		k := policyOf(t, r, 0)
		r.down = errors.New("down")
		wantAfter(t, k, 29*time.Second, 1)
		wantAfter(t, k, time.Second, 0)
		if r.asked != 2 {
			t.Errorf("asked %d times, want 2", r.asked)
		}
		r.down = nil
		wantAfter(t, k, renewalPause, 2)
	})
}

func TestSlowRenewalSparesALiveToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := policyOf(t, &rig{life: time.Hour}, 90*time.Second)
		wantAfter(t, k, 59*time.Minute, 1)
		wantAfter(t, k, time.Minute, 2)
	})
}

func TestRenewalOutlastsItsCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{life: time.Hour}
		k := policyOf(t, r, time.Minute)
		time.Sleep(time.Hour)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := k.firstAttempt(ctx); err == nil {
			t.Error("a caller got an expired token, want an error")
		}
		wantAfter(t, k, 0, 2)
		if r.asked != 2 {
			t.Errorf("asked %d times, want 2", r.asked)
		}
	})
}

func TestCallerThatLeavesDuringAnEarlyRenewalGetsNoToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := policyOf(t, &rig{life: time.Hour}, time.Minute)
		time.Sleep(59 * time.Minute)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, err := k.firstAttempt(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v, want %v", err, context.DeadlineExceeded)
		}
	})
}

func TestRefusedRenewalGetsOneMoreTry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{life: time.Minute}
		k := policyOf(t, r, 0)
		r.down = PermanentError{errors.New("refused")}
		wantAfter(t, k, time.Minute, 0)
		if r.asked != 3 {
			t.Errorf("asked %d times, want 3", r.asked)
		}
		r.wantReports(t, "not renewed: refused", "not renewed: refused")

		time.AfterFunc(time.Minute+time.Second, func() { r.locked(func() { r.down = nil }) })
		wantAfter(t, k, time.Minute, 2)
	})
}

// step is one request in a test of the states. The target gives the status to the tokens before goodFrom, and 200 to the others.
type step struct {
	after    time.Duration // A pause before the request.
	method   string        // Default: GET.
	status   int           // Default: 200.
	goodFrom int
	cut      bool  // Those others get no reply.
	sent     []int // The tokens that the request's sends must have.
}

const never = 99 // As goodFrom.

func (s step) run(t *testing.T, k *policy) (sent []int) {
	t.Helper()
	time.Sleep(s.after)
	_, _ = statusOf(k, func(req *http.Request) int {
		sent = append(sent, numberOf(req))
		if numberOf(req) < s.goodFrom {
			return s.status
		}
		if s.cut {
			return noReply
		}
		return http.StatusOK
	}, requestOf(t.Context(), cmp.Or(s.method, http.MethodGet), "/"))
	return sent
}

func wantSteps(t *testing.T, k *policy, steps []step) {
	t.Helper()
	for i, s := range steps {
		if sent := s.run(t, k); !slices.Equal(sent, s.sent) {
			t.Errorf("step %d had the tokens %v, want %v", i+1, sent, s.sent)
		}
	}
}

func TestWhichRefusalsBringANewToken(t *testing.T) {
	for name, steps := range map[string][]step{
		"a token that helps costs nothing later": {
			{status: 401, goodFrom: 2, sent: []int{1, 2}},
			{status: 401, goodFrom: 3, sent: []int{2, 3}},
			{status: 403, goodFrom: 4, sent: []int{3, 4}},
			{status: 403, goodFrom: 5, sent: []int{4, 5}},
		},
		"403s are suppressed for 10 s": {
			{status: 403, goodFrom: never, sent: []int{1, 2}},
			{after: 10 * time.Second, status: 403, goodFrom: never, sent: []int{2}},
			{after: time.Second, status: 403, goodFrom: never, sent: []int{2, 3}},
		},
		"401s are suppressed for 10 s": {
			{status: 401, goodFrom: never, sent: []int{1, 2}},
			{method: "POST", sent: []int{2}},
			{after: 10 * time.Second, status: 401, goodFrom: never, sent: []int{2}},
			{after: time.Second, status: 401, goodFrom: never, sent: []int{2, 3}},
		},
		"a write ends that for 403": {
			{status: 403, goodFrom: never, sent: []int{1, 2}},
			{method: "POST", sent: []int{2}},
			{status: 403, goodFrom: 3, sent: []int{2, 3}},
		},
		"a read or a failed write does not": {
			{status: 403, goodFrom: never, sent: []int{1, 2}},
			{sent: []int{2}},
			{method: "POST", status: 409, goodFrom: never, sent: []int{2}},
			{status: 403, goodFrom: 3, sent: []int{2}},
		},
		"a 401 still renews": {
			{status: 403, goodFrom: never, sent: []int{1, 2}},
			{status: 401, goodFrom: 3, sent: []int{2, 3}},
		},
		"a 403 still renews": {
			{status: 401, goodFrom: never, sent: []int{1, 2}},
			{status: 403, goodFrom: 3, sent: []int{2, 3}},
		},
		"uploads are under the same bounds": {
			{method: upload, status: 403, goodFrom: never, sent: []int{1}},
			{method: upload, status: 403, goodFrom: never, sent: []int{2}},
			{sent: []int{2}},
			{method: upload, status: 403, goodFrom: never, sent: []int{2}},
			{status: 403, goodFrom: never, sent: []int{2}},
			{after: 11 * time.Second, method: upload, status: 403, goodFrom: never, sent: []int{2}},
			{sent: []int{3}},
		},
		"a replay without a reply proves nothing": {
			{status: 401, goodFrom: 2, cut: true, sent: []int{1, 2}},
			{sent: []int{2}},
			{status: 401, goodFrom: 3, sent: []int{2, 3}},
			{status: 403, goodFrom: 4, cut: true, sent: []int{3, 4}},
			{status: 403, goodFrom: 5, sent: []int{4, 5}},
		},
		"nor does an upload without one": {
			{method: upload, status: 401, goodFrom: 2, sent: []int{1}},
			{method: upload, status: 401, goodFrom: 2, cut: true, sent: []int{2}},
			{status: 401, goodFrom: 3, sent: []int{2, 3}},
		},
		"an upload can show that a token helped": {
			{method: upload, status: 401, goodFrom: 2, sent: []int{1}},
			{method: upload, status: 401, goodFrom: 2, sent: []int{2}},
			{status: 401, goodFrom: 3, sent: []int{2, 3}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { wantSteps(t, policyOf(t, &rig{}, time.Millisecond), steps) })
		})
	}
}

func TestCallerThatLeavesBeforeItsReplayProvesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := policyOf(t, &rig{}, 2*time.Second)
		ctx, leave := context.WithTimeout(t.Context(), time.Second)
		defer leave()
		_, _ = statusOf(k, func(*http.Request) int { return http.StatusUnauthorized }, requestOf(ctx, http.MethodGet, "/"))
		wantSteps(t, k, []step{{after: 2 * time.Second, sent: []int{2}}, {status: 401, goodFrom: 3, sent: []int{2, 3}}})
	})
}

func TestRenewalHonoursRetryAfter(t *testing.T) {
	const life, due = 3 * time.Minute, 2 * time.Minute
	for _, c := range []struct {
		name  string
		wait  time.Duration
		steps []step // From the renewal that is told to wait. Any later one succeeds.
	}{
		{name: "while the token is good", wait: 30 * time.Second, steps: []step{
			{after: 29 * time.Second, sent: []int{1}},
			{after: time.Second, sent: []int{2}},
		}},
		{name: "not once it has expired", wait: time.Hour, steps: []step{
			{after: 59 * time.Second, sent: []int{1}},
			{after: time.Second, sent: []int{2}},
			{after: due, sent: []int{3}},
		}},
		{name: "not once the target refuses it", wait: time.Hour, steps: []step{
			{after: renewalPause, status: 401, goodFrom: 2, sent: []int{1, 2}},
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := &rig{life: life}
				k := policyOf(t, r, 0)
				r.down = BusyError{Err: errors.New("busy"), Wait: c.wait}
				wantAfter(t, k, due, 1)
				r.locked(func() { r.down = nil })
				wantSteps(t, k, c.steps)
			})
		})
	}
}
