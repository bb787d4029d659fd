package proxy

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

// These run on synctest's clock, which starts at a whole second and moves only while all wait.

func policyOf(t *testing.T, r *rig, delay time.Duration) *policy {
	k := newPolicy(context.Background(), r)
	k.token, r.delay = &cachedToken{Token: pki.Must(r.Renew(t.Context()))}, delay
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
			if got, err := k.first(t.Context()); (err != nil) != (number == 0) || err == nil && got.token.Value != tokenNumber(number) {
				t.Errorf("after %s: got %+v, %v; want token %d", wait, got, err, number)
			}
		})
	}
	callers.Wait()
}

func TestWhenATokenIsRenewed(t *testing.T) {
	for life, needsRenewal := range map[time.Duration]time.Duration{6 * time.Second: 4 * time.Second, time.Hour: 59 * time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			r := &rig{life: life}
			k := policyOf(t, r, time.Millisecond)
			wantAfter(t, k, needsRenewal-1, 1)
			wantAfter(t, k, 1, 2)
			wantAfter(t, k, 100*life, 3) // Idle, it asked for nothing.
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
		if wantAfter(t, k, time.Second, 0); r.asked != 2 {
			t.Errorf("asked %d times", r.asked)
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
		if _, err := k.first(ctx); err == nil {
			t.Error("a caller got an expired token")
		}
		if wantAfter(t, k, 0, 2); r.asked != 2 {
			t.Errorf("asked %d times", r.asked)
		}
	})
}

func TestRefusedRenewalGetsOneMoreTry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{life: time.Minute}
		k := policyOf(t, r, 0)
		r.down = PermanentError{errors.New("refused")}
		if wantAfter(t, k, time.Minute, 0); r.asked != 3 {
			t.Errorf("asked %d times", r.asked)
		}
		r.wantReports(t, "not renewed: refused", "not renewed: refused")

		time.AfterFunc(time.Minute+time.Second, func() { r.locked(func() { r.down = nil }) })
		wantAfter(t, k, time.Minute, 2)
	})
}

// Each step is a request and the target's answer to it, then the tokens that its tries must have had. A number alone is seconds that pass.
// UPLOAD is a PUT that is too large to replay. An answer such as 403<3 is given to the tokens before the third, and the others get 200.
func TestStances(t *testing.T) {
	for name, steps := range map[string]string{
		"a token that helps costs nothing later": "GET 401<2: 1 2, GET 401<3: 2 3, GET 403<4: 3 4, GET 403<5: 4 5",
		"403s are ignored for 10 s":              "GET 403<9: 1 2, 10, GET 403<9: 2, 1, GET 403<9: 2 3",
		"401s are ignored for 10 s":              "GET 401<9: 1 2, POST 200<0: 2, 10, GET 401<9: 2, 1, GET 401<9: 2 3",
		"a write ends that for 403":              "GET 403<9: 1 2, POST 200<0: 2, GET 403<3: 2 3",
		"a read or a failed write does not":      "GET 403<9: 1 2, GET 200<0: 2, POST 409<9: 2, GET 403<3: 2",
		"a 401 still renews":                     "GET 403<9: 1 2, GET 401<3: 2 3",
		"a 403 still renews":                     "GET 401<9: 1 2, GET 403<3: 2 3",
		"uploads are under the same bounds":      "UPLOAD 403<9: 1, UPLOAD 403<9: 2, GET 200<0: 2, UPLOAD 403<9: 2, GET 403<9: 2, 11, UPLOAD 403<9: 2, GET 200<0: 3",
		"an upload can show that a token helped": "UPLOAD 401<2: 1, UPLOAD 401<2: 2, GET 401<3: 2 3",
	} {
		synctest.Test(t, func(t *testing.T) {
			k := policyOf(t, &rig{}, time.Millisecond)
			for step := range strings.SplitSeq(steps, ", ") {
				var method, sent string
				var status, before int
				if seconds, err := strconv.Atoi(step); err == nil {
					time.Sleep(time.Duration(seconds) * time.Second)
					continue
				}
				request, want, _ := strings.Cut(step, ":")
				pki.Must(fmt.Sscanf(request, "%s %d<%d", &method, &status, &before))
				_, _ = statusOf(k, func(req *http.Request) int {
					if sent += fmt.Sprint(" ", numberOf(req)); numberOf(req) < before {
						return status
					}
					return http.StatusOK
				}, requestOf(t.Context(), method, "/"))
				if sent != want {
					t.Errorf("%s: %q had the tokens%s", name, step, sent)
				}
			}
		})
	}
}
