package provider

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

// The checks of single values. No error quotes the value, which may be a secret in the wrong place.

var errEmpty = errors.New("it is empty; give it a value, or null to leave it unset")

func checkLine(text string) error {
	if strings.ContainsFunc(text, unicode.IsControl) || text != strings.TrimSpace(text) {
		return errors.New("it has a line break, or white space at one end; remove that, as with trimspace()")
	}
	return nil
}

func checkOneOf[S ~string](allowed []S) func(string) error {
	return func(text string) error {
		if !slices.Contains(allowed, S(text)) {
			return errors.New("it must be one of " + listed("", allowed))
		}
		return nil
	}
}

func checkPath(text string) error {
	if strings.ContainsAny(text, "\r\n") || strings.HasPrefix(text, "-----BEGIN") {
		return errors.New("it has a line break or is a file's content; give a path, or use the argument without _file")
	}
	return nil
}

func checkSecret(text string) error {
	_, err := keys.Secret([]byte(text))
	return err
}

func checkAssertion(text string) error {
	_, err := keys.Assertion([]byte(text))
	return err
}

func checkEndpoint(text string) error {
	u, err := oauth.ParseURL(text)
	if err == nil && strings.Contains(u.Path, "/.well-known/") {
		return fmt.Errorf("it is the URL of a discovery document; set %q to that URL without its /.well-known/ part", argIssuer)
	}
	return err
}

func checkIssuer(text string) error {
	if err := checkEndpoint(text); err != nil {
		return err
	}
	if strings.Contains(text, "?") || strings.Contains(text, "/protocol/openid-connect") {
		return fmt.Errorf("an issuer has no query and is not an endpoint; give a token endpoint's URL in %q", argTokenURL)
	}
	return nil
}

func checkHost(text string) error {
	if err := checkLine(text); err != nil {
		return err
	}
	base := oauth.HostURL(text)
	if err := checkIssuer(base); err != nil {
		return err
	}
	if strings.Contains(base[len("https://"):]+"/", "/realms/") {
		return fmt.Errorf("it is a realm's URL; give it in %q, or keep the part before /realms and put the name in %q", argIssuer, argRealm)
	}
	if strings.Contains(base, "/admin/") && strings.Contains(base, "/console") {
		return errors.New("it is the admin console's URL; keep the part before /admin")
	}
	return nil
}

func checkRealm(text string) error {
	if realm := oauth.RealmName(text); strings.Contains(realm, "/") || strings.Trim(realm, ".") == "" {
		return fmt.Errorf("it must be the realm's name alone; a realm's URL belongs in %q", argIssuer)
	}
	return checkLine(text)
}
