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
// succession. So the logins of one user at one endpoint take turns, and remember what became of each password.

const (
	refusalStands = time.Minute     // How long a refused password is not sent again.
	loginPause    = 2 * time.Second // After a refusal. Keycloak takes two within a second for an attack.
)

// account is one user at one endpoint. Only the holder of the turn touches the other fields.
type account struct {
	turn      semaphore
	notBefore time.Time
	worked    map[string]bool // By password.
	refused   map[refusedLogin]standingRefusal
}

type accountKey struct{ endpoint, username string }

// refusedLogin is what must not be sent again. Where the reply blamed the user, that is the password, and request is
// empty. Where the client may have been at fault, it is only the same password in the same request.
type refusedLogin struct{ password, request string }

type standingRefusal struct {
	failure Error
	until   time.Time
}

// login is one call's use of an account.
type login struct {
	*account
}

// newLogin starts a login. Most servers take a user's name in any case, so all spellings share an account.
func (s *Sender) newLogin(tokenURL, username string) *login {
	key := accountKey{endpoint: tokenURL, username: strings.ToLower(username)}
	if u, err := url.Parse(tokenURL); err == nil {
		key.endpoint = network.Origin(tokenURL) + u.RequestURI()
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if s.accounts[key] == nil {
		s.accounts[key] = &account{turn: newSemaphore(1), worked: map[string]bool{}, refused: map[refusedLogin]standingRefusal{}}
	}
	return &login{account: s.accounts[key]}
}

// enter waits for the turn, and for any pause after a refusal. Unless ctx ends and it returns false, leave must follow.
func (l *login) enter(ctx context.Context) bool {
	if !l.turn.enter(ctx) {
		return false
	}
	if !sleep(ctx, time.Until(l.notBefore)) {
		l.leave()
		return false
	}
	return true
}

func (l *login) leave() { l.turn.leave() }

// send calls exchange, unless a refusal of the message's password stands. It then gives that refusal again.
func (l *login) send(m *message, exchange func() (*reply, error)) (*reply, error) {
	sent := refusedLogin{password: m.form.Get("password"), request: identityOf(m)}
	if refusal := l.standingRefusalOf(sent); refusal != nil {
		return nil, refusal
	}

	r, err := exchange()
	failure, failed := failureAt(StepToken, err)
	switch {
	case !failed:
		l.worked[sent.password] = true
	case failure.Kind != Refused, failure.Reason != BadGrant && !slices.Contains(unspecific, failure.Reason):
		// The server did not get as far as the password.
	case l.worked[sent.password]:
		l.worked[sent.password] = false
		l.pause()
		failure.freeRetry = workedBefore
	case failure.Reason == BadGrant:
		l.remember(refusedLogin{password: sent.password}, failure)
		l.pause()
	default:
		l.remember(sent, failure)
	}
	return r, err
}

// identityOf is the same for two messages that differ only in the client assertion, which is new each time.
func identityOf(m *message) string {
	form := maps.Clone(m.form)
	form.Del("client_assertion")
	return fmt.Sprint(form, m.header)
}

// standingRefusalOf returns a copy of the refusal that keeps a login from being sent, or nil.
func (a *account) standingRefusalOf(sent refusedLogin) *Error {
	for _, key := range []refusedLogin{{password: sent.password}, sent} {
		if standing := a.refused[key]; time.Now().Before(standing.until) {
			return &standing.failure
		}
	}
	return nil
}

func (a *account) remember(refused refusedLogin, failure *Error) {
	a.refused[refused] = standingRefusal{failure: *failure, until: time.Now().Add(refusalStands)}
}

func (a *account) pause() { a.notBefore = time.Now().Add(loginPause) }
