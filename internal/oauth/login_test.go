package oauth

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/dpop"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func loginAs(username, password string) Request {
	return Request{Grant: PasswordGrant(username, From(func() (string, error) { return password, nil }))}
}

// Each login is a password, and what the server says if it is sent: + for a token, - for invalid_grant, ? for a bare 401, 5 for a 503.
// A number alone is seconds that pass.
func TestWhichPasswordsAreSent(t *testing.T) {
	for name, c := range map[string]struct{ logins, sent string }{
		"a typo is sent once a minute":            {"a- a- 57 a- 1 a-", "a at 0s, a at 1m0s, "},
		"another password follows after a pause":  {"a- b+ a+", "a at 0s, b at 2s, "},
		"one that has worked gets a second try":   {"a+ a- a+ a- a- a+", "a at 0s, a at 0s, a at 2s, a at 2s, a at 4s, "},
		"an unexplained refusal counts too":       {"a? a? b+", "a at 0s, b at 0s, "},
		"a server in trouble has refused nothing": {"a5 a+", "a at 0s, a at 0s, "},
	} {
		synctest.Test(t, func(t *testing.T) {
			l, began, sent := new(Sender).loginOf("https://sso.test/t", "u"), time.Now(), ""
			for step := range strings.FieldsSeq(c.logins) {
				if seconds, err := strconv.Atoi(step); err == nil {
					time.Sleep(time.Duration(seconds) * time.Second)
					continue
				}
				l.enter(t.Context())
				_ = l.try(&message{form: url.Values{"password": {step[:1]}}}, func() *Error {
					sent += fmt.Sprintf("%s at %s, ", step[:1], time.Since(began))
					return map[string]*Error{"-": {Kind: Refused, Reason: BadGrant}, "?": {Kind: Refused, Reason: Denied}, "5": {Kind: Refused, Reason: ServerTrouble}}[step[1:]]
				})
				l.leave()
			}
			if sent != c.sent {
				t.Errorf("%s: sent %s", name, sent)
			}
		})
	}
}

func TestOnlyLoginsOfOneUserTakeTurns(t *testing.T) {
	// These four return only once all of them have arrived.
	others := []Request{loginAs("bob", "b"), loginAs("eve", "e"), {}, {}}
	var arrived, running sync.WaitGroup
	arrived.Add(len(others))
	var ofAda atomic.Int32
	location := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if !strings.EqualFold(r.FormValue("username"), "ada") {
			arrived.Done()
		} else if ofAda.Add(1) > 1 {
			t.Error("two logins of one user overlap")
		}
		if arrived.Wait(); strings.EqualFold(r.FormValue("username"), "ada") {
			ofAda.Add(-1)
		}
		granted(w, r)
	})
	options, _ := testOptions()
	client := clientAt(t.Context(), options, location, withSecret)
	vendors := Request{Grant: PlainGrant("urn:vendor"), Parameters: map[string]string{"grant_type": "urn:vendor", "username": "ada", "password": "p"}}
	// More logins wait than requests may be under way, so they must not hold a place while they wait.
	for _, request := range append(slices.Repeat([]Request{loginAs("ada", "p"), loginAs("ADA", "p"), vendors}, maxInFlight), others...) {
		running.Go(func() {
			if _, err := client.Token(t.Context(), request); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
}

func TestLoginThatHasWorkedIsTriedAgain(t *testing.T) {
	t.Parallel()
	options, _ := testOptions()
	client := clientAt(t.Context(), options, serve(t, inTurn(granted, answer(400, `{"error":"invalid_grant"}`), granted)), withSecret)
	for range 2 {
		if _, err := client.Token(t.Context(), loginAs("ada", "p")); err != nil {
			t.Error(err)
		}
	}
}

func TestNoBasicAfterAReplyThatBlamesTheUser(t *testing.T) {
	for body, want := range map[string]string{
		`{"error":"unauthorized","error_description":"Bad credentials"}`: "P", `{"message":"Wrong email or password."}`: "P", `{"error":"user_locked"}`: "P",
		`{"error":"invalid_client","error_description":"Invalid username or password"}`: "P", `Account is disabled`: "P",
		`{"error":"invalid_client","error_description":"Bad credentials"}`: "PB", `{"error_description":"Bad client credentials"}`: "PB", ``: "PB",
	} {
		issuer, ways := twoWays(t, "", answer(401, body), granted)
		if _, _ = pki.Must(discovered(t, issuer)).Token(t.Context(), loginAs("ada", "p")); *ways != want {
			t.Errorf("%s gave %s", body, *ways)
		}
	}
	issuer, ways := twoWays(t, "", answer(401, `{"error":"unauthorized","error_description":"Bad credentials"}`), granted)
	if _, err := pki.Must(discovered(t, issuer)).Token(t.Context(), Request{}); err != nil {
		t.Errorf("client credentials gave %v after %s", err, *ways)
	}
}

func TestSecondTryOfALoginMayMeetANonce(t *testing.T) {
	t.Parallel()
	replies := []http.HandlerFunc{granted, answer(400, `{"error":"invalid_grant"}`), answer(400, `{"error":"use_dpop_nonce"}`, "DPoP-Nonce: n"), granted}
	options, _ := testOptions()
	client := clientAt(t.Context(), options, serve(t, inTurn(replies...)), withSecret)
	request := loginAs("ada", "p")
	request.Prover, _, _ = dpop.NewProvers()
	for range 2 {
		if _, err := client.Token(t.Context(), request); err != nil {
			t.Error(err)
		}
	}
}
