package oauth

import (
	"context"
	"strings"
)

// Grant adds to a message what the token is asked on.
type Grant func(context.Context, *Client, *message) error

func clientCredentials(_ context.Context, _ *Client, m *message) error {
	m.form.Set("grant_type", "client_credentials")
	return nil
}

// PasswordGrant is that of RFC 6749, section 4.3.
func PasswordGrant(username string, password Source) Grant {
	return func(ctx context.Context, c *Client, m *message) error {
		m.form.Set("grant_type", "password")
		m.form.Set("username", username)
		return m.setSecret(ctx, c, "password", password)
	}
}

// ExchangeGrant is that of RFC 8693. The requested type may be empty.
func ExchangeGrant(subject Source, subjectType, requestedType string) Grant {
	return func(ctx context.Context, c *Client, m *message) error {
		m.form.Set("grant_type", "urn:ietf:params:oauth:grant-type:token-exchange")
		m.form.Set("subject_token_type", tokenType(subjectType))
		setIfGiven(m.form, "requested_token_type", tokenType(requestedType))
		return m.setSecret(ctx, c, "subject_token", subject)
	}
}

func tokenType(name string) string {
	if name == "" || strings.Contains(name, ":") {
		return name
	}
	return "urn:ietf:params:oauth:token-type:" + name
}

// BearerGrant is that of RFC 7523, section 2.1.
func BearerGrant(assertion Source) Grant {
	return func(ctx context.Context, c *Client, m *message) error {
		m.form.Set("grant_type", "urn:ietf:params:oauth:grant-type:jwt-bearer")
		return m.setSecret(ctx, c, "assertion", assertion)
	}
}
