package oauth

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
)

func TestExpiry(t *testing.T) {
	sent, at := time.Unix(1_700_000_000, 5e8), time.Now().Add(time.Hour).Truncate(time.Second)
	read := func(access, fields string) *Token {
		r := &reply{status: 200, sent: sent}
		if err := r.read(strings.NewReader(`{"access_token":"` + access + `",` + fields + `}`)); err != nil {
			t.Fatal(err)
		}
		return must.Value(readToken(r, Request{}))(t)
	}

	for written, seconds := range map[string]int64{`300`: 300, `"3599"`: 3599, `287.41`: 287, `" 60 "`: 60, `3.6e3`: 3600} {
		t.Run(written, func(t *testing.T) {
			got := read("t", `"expires_in":`+written).Expiry
			if got == nil {
				t.Fatalf("expires_in %s: got no expiry, want one", written)
			}
			if got.In != time.Duration(seconds)*time.Second {
				t.Errorf("expires_in %s: got a life of %v, want %v", written, got.In, time.Duration(seconds)*time.Second)
			}
			if n := got.At.Unix(); n != sent.Unix()+seconds {
				t.Errorf("expires_in %s: got an expiry at %d, want %d", written, n, sent.Unix()+seconds)
			}
		})
	}
	for _, written := range []string{`null`, `0`, `-5`, `"soon"`, `"NaN"`, `"Inf"`, `1e400`, `2147483647`, `true`, `{}`, fmt.Sprint(at.Unix())} {
		t.Run(written, func(t *testing.T) {
			field := `"expires_in":` + written
			got := read("t", field)
			if got.Expiry != nil {
				t.Errorf("expires_in %s: got the expiry %v, want none", written, got.Expiry)
			}
			if got.NegativeExpiry != (written == "-5") {
				t.Errorf("expires_in %s: got NegativeExpiry %t, want it only for -5", written, got.NegativeExpiry)
			}
			for _, got := range []*Token{
				read("t", fmt.Sprintf(`%s,"expires_on":"%d"`, field, at.Unix())),
				read("t", fmt.Sprintf(`%s,"expires_on":%q`, field, at.Format(time.RFC3339))),
				read(jwtWith(fmt.Sprintf(`{"exp":%d.5}`, at.Unix())), field+`,"expires_on":3600`),
			} {
				if got.Expiry == nil {
					t.Fatalf("expires_in %s with a fallback: got no expiry, want one", written)
				}
				if !got.Expiry.At.Equal(at) {
					t.Errorf("expires_in %s with a fallback: got an expiry at %v, want %v", written, got.Expiry.At, at)
				}
				if got.Expiry.In <= 0 || got.Expiry.In > time.Hour {
					t.Errorf("expires_in %s with a fallback: got a life of %v, want up to an hour", written, got.Expiry.In)
				}
			}
		})
	}
	if got := read(jwtWith(fmt.Sprintf(`{"exp":%d}`, at.Unix()-7200)), `"a":1`).Expiry; got == nil || got.In != 0 {
		t.Errorf("an expired JWT gave %v, want a life of 0", got)
	}
}

func TestExpiryByTheServersClock(t *testing.T) {
	const life = 5 * time.Minute
	for ahead, onServer := range map[time.Duration]time.Duration{2 * time.Minute: life - time.Second, -2 * time.Minute: life - time.Second, 9 * time.Second: life + 9*time.Second} {
		t.Run(ahead.String(), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				date := time.Now().Add(ahead)
				r := &reply{sent: time.Now(), header: http.Header{"Date": {date.UTC().Format(http.TimeFormat)}}}
				e := r.expiryAt(fmt.Sprint(date.Add(life).Unix()))
				server := e.ByServerClock()
				if e.In != life+ahead {
					t.Errorf("%s ahead: got a life of %v, want %v", ahead, e.In, life+ahead)
				}
				if server.In != onServer {
					t.Errorf("%s ahead: got a life of %v on the server, want %v", ahead, server.In, onServer)
				}
				if got := time.Until(server.At); got != onServer {
					t.Errorf("%s ahead: got %v left on the server, want %v", ahead, got, onServer)
				}
				time.Sleep(max(e.In, onServer) + ClockTolerance)
				if e.longPast() {
					t.Errorf("%s ahead: it counts as long past, want it revoked while one clock has it alive", ahead)
				}
				time.Sleep(time.Second)
				if !e.longPast() {
					t.Errorf("%s ahead: it does not count as long past, want that once both clocks have it expired", ahead)
				}
			})
		})
	}
}

func TestShorterLifeOfTheJWTWins(t *testing.T) {
	for claims, want := range map[string]time.Duration{
		`{"iat":1000,"exp":1180}`: 180, `{"iat":1000,"exp":1889}`: 889, `{"iat":"1000","exp":1180.5}`: 180,
		`{"iat":1000,"exp":1890}`: 900, `{"iat":1000,"exp":9000}`: 900, `{"exp":180}`: 900, `{"iat":1000}`: 900, `{"iat":1000000,"exp":1180}`: 900,
	} {
		t.Run(claims, func(t *testing.T) {
			options, _ := testOptions()
			token := must.Value(tokenFrom(t, options, serve(t, answer(200, `{"expires_in":900,"access_token":"`+jwtWith(claims)+`"}`))))(t)
			if token.Expiry.In != want*time.Second {
				t.Errorf("got %s, want %s", token.Expiry.In, want*time.Second)
			}
		})
	}
}
