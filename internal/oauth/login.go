package oauth

import (
	"context"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/network"
)

// A server that detects brute force refuses logins that overlap, and locks a user out after two refusals in quick
// succession. So the password grants of one user at one endpoint take turns, and remember what became of each password.

const (
	refusalStands = time.Minute     // How long a refused password is not sent again.
	loginPause    = 2 * time.Second // After a refusal. Keycloak takes two within a second for an attack.
)

// login is one user at one endpoint. Only the holder of the turn touches the other fields.
type login struct {
	turn      chan struct{}
	notBefore time.Time
	worked    map[string]bool // By password.
	refused   map[refusedLogin]standingRefusal
}

// refusedLogin is what must not be sent again. Where the reply blamed the user, that is the password, and request is
// empty. Where the client may have been at fault, it is only the same password in the same request.
type refusedLogin struct{ password, request string }

type standingRefusal struct {
	failure Error
	until   time.Time
}

func (t *Sender) loginOf(tokenURL, username string) *login {
	endpoint := tokenURL
	if u, err := url.Parse(tokenURL); err == nil {
		endpoint = network.Origin(tokenURL) + u.RequestURI()
	}
	// Most servers take a user's name in any case.
	found, _ := t.logins.LoadOrStore([2]string{endpoint, strings.ToLower(username)},
		&login{turn: make(chan struct{}, 1), worked: map[string]bool{}, refused: map[refusedLogin]standingRefusal{}})
	return found.(*login)
}

// enter waits for the turn. Unless it returns false, which means that ctx has ended, leave must follow.
func (l *login) enter(ctx context.Context) bool {
	select {
	case l.turn <- struct{}{}:
	case <-ctx.Done():
		return false
	}
	select {
	case <-time.After(time.Until(l.notBefore)):
		return true
	case <-ctx.Done():
		l.leave()
		return false
	}
}

func (l *login) leave() { <-l.turn }

// try calls send, unless a refusal of the message's password stands. It then gives that refusal again.
func (l *login) try(m *message, send func() *Error) *Error {
	password, rest := m.form.Get("password"), maps.Clone(m.form)
	rest.Del("client_assertion") // It is new each time.
	anyRequest, thisRequest := refusedLogin{password, ""}, refusedLogin{password, fmt.Sprint(rest, m.header)}
	for _, key := range []refusedLogin{anyRequest, thisRequest} {
		if standing := l.refused[key]; time.Now().Before(standing.until) {
			return &standing.failure
		}
	}

	failure := send()
	if failure == nil {
		l.worked[password] = true
		return nil
	}
	if failure.Kind != Refused || failure.Reason != BadGrant && !slices.Contains(unspecific, failure.Reason) {
		return failure // The server did not get as far as the password.
	}
	standing, afterPause := standingRefusal{*failure, time.Now().Add(refusalStands)}, time.Now().Add(loginPause)
	switch {
	case l.worked[password]:
		l.worked[password], l.notBefore, failure.freeRetry = false, afterPause, workedBefore
	case failure.Reason == BadGrant:
		l.refused[anyRequest], l.notBefore = standing, afterPause
	default:
		l.refused[thisRequest] = standing
	}
	return failure
}
