package mockrealm

import (
	"crypto"
	"net/http"
	"net/url"
	"slices"

	"github.com/go-jose/go-jose/v4/jwt"
)

// Account is a user, or a service account with a key.
type Account struct {
	Password string
	Key      crypto.PublicKey
	KeyID    string
}

// VendorGrant is a grant of this server's own. It takes an account's name in "account", and its password in "api_key".
const VendorGrant = "urn:shop:params:oauth:grant-type:api-key"

// VendorLogin is another, with the fields of the password grant. Its refusal names those fields.
const VendorLogin = "urn:shop:params:oauth:grant-type:login"

// VendorOffline is a third. It takes a refresh token in "offlineToken".
const VendorOffline = "urn:shop:params:oauth:grant-type:resume"

const tokenType = "urn:ietf:params:oauth:token-type:"

// grants verify a request, and return the token's subject. The refusals are Keycloak's where it has one.
var grants = map[string]func(s *Server, client *Client, form url.Values, issuer string) (string, *refusal){
	"client_credentials": clientCredentials,
	"password":           password,
	"refresh_token":      refresh,
	VendorLogin:          vendorLogin,
	VendorOffline:        vendorOffline,
	VendorGrant:          vendors,
	"urn:ietf:params:oauth:grant-type:token-exchange": exchange,
	"urn:ietf:params:oauth:grant-type:jwt-bearer":     bearer,
}

func clientCredentials(_ *Server, client *Client, _ url.Values, _ string) (string, *refusal) {
	switch {
	case client.Authenticator == Public:
		return "", &refusal{http.StatusUnauthorized, "unauthorized_client", "Public client not allowed to retrieve service account"}
	case client.NoServiceAccount:
		return "", &refusal{http.StatusUnauthorized, "unauthorized_client", "Client not enabled to retrieve service account"}
	}
	return "service-account-" + client.ID, nil
}

func password(s *Server, client *Client, form url.Values, _ string) (string, *refusal) {
	switch account := s.config.Accounts[form.Get("username")]; {
	case !client.OtherGrants:
		return "", &refusal{http.StatusBadRequest, "unauthorized_client", "Client not allowed for direct access grants"}
	case account.Password == "" || account.Password != form.Get("password"):
		return "", &refusal{http.StatusBadRequest, "invalid_grant", "Invalid user credentials"}
	}
	return form.Get("username"), nil
}

func vendors(s *Server, client *Client, form url.Values, issuer string) (string, *refusal) {
	return password(s, client, url.Values{"username": form["account"], "password": form["api_key"]}, issuer)
}

func vendorLogin(s *Server, client *Client, form url.Values, issuer string) (string, *refusal) {
	subject, no := password(s, client, form, issuer)
	if no != nil {
		return "", &refusal{http.StatusUnauthorized, "unauthorized", "Invalid username or password"}
	}
	return subject, nil
}

func vendorOffline(s *Server, client *Client, form url.Values, issuer string) (string, *refusal) {
	return refresh(s, client, url.Values{"refresh_token": form["offlineToken"]}, issuer)
}

func refresh(s *Server, client *Client, form url.Values, _ string) (string, *refusal) {
	if c, ok := s.verify(form.Get("refresh_token")); ok && c.refreshes() && c.Client == client.ID {
		return c.Subject, nil
	}
	return "", &refusal{http.StatusBadRequest, "invalid_grant", "Invalid refresh token"}
}

// exchange takes this server's access and refresh tokens, and the platform's JWTs.
func exchange(s *Server, client *Client, form url.Values, issuer string) (string, *refusal) {
	refuse := func(why string) (string, *refusal) {
		return "", &refusal{http.StatusBadRequest, "invalid_request", why}
	}
	if !client.OtherGrants {
		return refuse("Standard token exchange is not enabled for the requested client")
	}
	if !slices.Contains([]string{"", tokenType + "access_token", tokenType + "id_token"}, form.Get("requested_token_type")) {
		return refuse("requested_token_type unsupported")
	}
	switch form.Get("subject_token_type") {
	case tokenType + "access_token", tokenType + "refresh_token":
		if c, ok := s.verify(form.Get("subject_token")); ok {
			return c.Subject, nil
		}
	case tokenType + "jwt":
		if c, ok := s.verifyOutside(form.Get("subject_token"), issuer); ok {
			return c.Subject, nil
		}
	default:
		return refuse("Parameter 'subject_token' supports access tokens only")
	}
	return refuse("Invalid token")
}

func bearer(s *Server, client *Client, form url.Values, issuer string) (string, *refusal) {
	switch c, ok := s.verifyOutside(form.Get("assertion"), issuer); {
	case !client.OtherGrants:
		return "", &refusal{http.StatusBadRequest, "invalid_grant", "JWT Authorization Grant is not supported for the requested client"}
	case !ok:
		return "", &refusal{http.StatusBadRequest, "invalid_grant", "Invalid signature, audience or time"}
	case s.reused(c.ID) && !client.AllowReuse:
		return "", &refusal{http.StatusBadRequest, "invalid_grant", "Token reuse detected"}
	default:
		return c.Subject, nil
	}
}

// verifyOutside accepts a current JWT for this server, from the platform or from an account with a key.
func (s *Server) verifyOutside(token, issuer string) (c jwt.Claims, ok bool) {
	parsed, err := jwt.ParseSigned(token, algorithms)
	if err != nil || parsed.UnsafeClaimsWithoutVerification(&c) != nil {
		return c, false
	}
	signer := s.config.Accounts[c.Issuer]
	if c.Issuer == platformIssuer {
		signer = Account{Key: s.platformKey.Public()}
	}
	return c, parsed.Claims(signer.Key, &c) == nil && parsed.Headers[0].KeyID == signer.KeyID && c.Expiry != nil &&
		c.ValidateWithLeeway(jwt.Expected{Time: s.now(), AnyAudience: jwt.Audience{issuer}}, 0) == nil
}
