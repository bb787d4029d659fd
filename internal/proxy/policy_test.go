package proxy

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// These run on synctest's clock, which starts at a whole second and moves only while all wait.

func keeperOf(t *testing.T, r *rig, delay time.Duration) *keeper {
	k := newKeeper(func(ctx context.Context) (Token, error) {
		select {
		case <-time.After(delay):
			return r.renew(ctx)
		case <-ctx.Done():
			return Token{}, ctx.Err()
		}
	})
	k.held = &held{Token: pki.Must(r.renew(t.Context()))}
	t.Cleanup(k.stop)
	return k
}

// wantAfter waits, and then wants the token with that number from twenty callers at once, or an error for 0.
func wantAfter(t *testing.T, k *keeper, wait time.Duration, number int) {
	t.Helper()
	time.Sleep(wait)
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			if token, err := k.current(t.Context()); (err != nil) != (number == 0) || err == nil && token.Value != tokenNumber(number) {
				t.Errorf("after %s: got %+v, %v; want token %d", wait, token, err, number)
			}
		})
	}
	callers.Wait()
}

func TestWhenATokenIsRenewed(t *testing.T) {
	for life, due := range map[time.Duration]time.Duration{6 * time.Second: 4 * time.Second, time.Hour: 59 * time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			r := &rig{life: life}
			k := keeperOf(t, r, time.Millisecond)
			wantAfter(t, k, due-1, 1)
			wantAfter(t, k, 1, 2)
			wantAfter(t, k, 100*life, 3) // Idle, it asked for nothing.
		})
	}
	synctest.Test(t, func(t *testing.T) { wantAfter(t, keeperOf(t, &rig{}, 0), 1000*time.Hour, 1) })
}

func TestFailedRenewal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{life: 30 * time.Second}
		k := keeperOf(t, r, 0)
		r.down = errors.New("down")
		wantAfter(t, k, 29*time.Second, 1)
		if wantAfter(t, k, time.Second, 0); r.asked != 2 {
			t.Errorf("asked %d times", r.asked)
		}
		r.down = nil
		wantAfter(t, k, retryAfter, 2)
	})
}

func TestSlowRenewalSparesALiveToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := keeperOf(t, &rig{life: time.Hour}, 90*time.Second)
		wantAfter(t, k, 59*time.Minute, 1)
		wantAfter(t, k, time.Minute, 2)
	})
}

func TestRenewalOutlastsItsCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{life: time.Hour}
		k := keeperOf(t, r, time.Minute)
		time.Sleep(time.Hour)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := k.current(ctx); err == nil {
			t.Error("a caller got an expired token")
		}
		if wantAfter(t, k, 0, 2); r.asked != 2 {
			t.Errorf("asked %d times", r.asked)
		}
	})
}

func TestQuietEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		k := keeperOf(t, &rig{}, 0)
		k.ignoreRefusals()
		if time.Sleep(10 * time.Second); k.giveUp(k.held) {
			t.Error("a refusal counts within 10 s")
		}
		if time.Sleep(time.Nanosecond); !k.giveUp(k.held) {
			t.Error("a refusal does not count after 10 s")
		}
		wantAfter(t, k, 0, 2)
	})
}
