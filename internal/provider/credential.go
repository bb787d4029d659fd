package provider

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/go-jose/go-jose/v4"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/keys"
	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/oauth"
)

const (
	runnerURLVariable   = "ACTIONS_ID_TOKEN_REQUEST_URL"
	runnerTokenVariable = "ACTIONS_ID_TOKEN_REQUEST_TOKEN"
)

// credential loads what the settings name. Its errors are problems.
func (s *source) credential(l layer) (oauth.Credential, error) {
	c := oauth.Credential{
		ClientID: l[argClientID].text, AssertionType: l[argAssertionType].text, AssertionAudience: l[argAssertionAudience].text,
	}
	var given value
	switch all, named := l.credentials(), oauth.Method(l[argAuthMethod].text); {
	case len(all) > 0:
		given = all[0]
		c.Method, _ = l.method(given)
	case named != "":
		return c, missing(neededBy(named), methodNeeds(named))
	case s.options.Certificate != nil:
		c.Method = oauth.TLSClientAuth
	default:
		return c, missing(argSecret, fmt.Sprintf("The client has no credential: none of %s is set.", credentialNames()))
	}
	if c.ClientID == "" && c.Method != oauth.OutsideAssertion && c.Method != oauth.GitHubActions {
		return c, missing(argClientID, "No client is named.")
	}

	var err error
	switch c.Method {
	case oauth.PrivateKeyJWT:
		c.Signer, err = s.provider.keySigner(l)
	case oauth.OutsideAssertion:
		c.Assertion = func() (string, error) { return load(given, keys.Assertion) }
	case oauth.GitHubActions:
		c.Runner, err = runner(given)
	case oauth.TLSClientAuth, oauth.SelfSignedTLS:
		if s.options.Certificate == nil {
			err = invalid(given, fmt.Errorf("%s needs %q and %q in the provider block", c.Method, argClientCert, argClientKey))
		}
	default:
		if c.Secret, err = load(given, keys.Secret); err == nil && c.Method == oauth.SecretJWT {
			c.Signer, err = oauth.SecretSigner(c.Secret, l[argAlgorithm].text, l[argKeyID].text)
			err = signerProblem(err, l, given)
		}
	}
	return c, err
}

// checkBasic comes after discovery, which can choose Basic.
func (s *source) checkBasic(method oauth.Method, l layer) error {
	if method == oauth.SecretBasicUnencoded && strings.Contains(l[argClientID].text, ":") {
		return conflict(l[argAuthMethod], l[argClientID], "Unencoded Basic cannot carry a colon in the client's ID; use client_secret_basic.")
	}
	if (method == oauth.SecretBasic || method == oauth.SecretBasicUnencoded) && s.options.Headers.Get("Authorization") != "" {
		return conflict(value{name: argHeaders, place: inProvider}, l.first(argAuthMethod, argSecret, argSecretFile),
			fmt.Sprintf("Basic needs the Authorization header for itself. Remove that header, or set %q to client_secret_post.", argAuthMethod))
	}
	return nil
}

// load parses a setting's value or, for a _file setting, its file.
func load[T any](v value, parse func([]byte) (T, error)) (result T, err error) {
	data := []byte(v.text)
	if strings.HasSuffix(string(v.name), "_file") {
		data, err = keys.ReadFile(v.text)
	}
	if err == nil {
		result, err = parse(data)
	}
	if err != nil {
		return result, invalid(v, err)
	}
	return result, nil
}

func (p *Provider) keySigner(l layer) (jose.Signer, error) {
	given := l.first(argKey, argKeyFile)
	key, err := p.privateKey(given, strings.TrimRight(l[argKeyPassword].text, "\r\n"))
	if err != nil {
		return nil, err
	}
	signer, err := oauth.KeySigner(key, l[argAlgorithm].text, l[argKeyID].text)
	return signer, signerProblem(err, l, given)
}

// privateKey parses each key once, as decrypting is slow by design. A file is still read each time, in case it has a new key.
func (p *Provider) privateKey(given value, password string) (*keys.Private, error) {
	return load(given, func(data []byte) (*keys.Private, error) {
		id := fmt.Sprintf("%x %x", sha256.Sum256(data), sha256.Sum256([]byte(password)))
		key, err := p.keys.Get(id, func() (*keys.Private, error) { return keys.ParsePrivate(data, password) })
		if errors.Is(err, keys.ErrNoPassword) || errors.Is(err, keys.ErrWrongPassword) {
			err = fmt.Errorf("%w. Give the password in %q beside the key; %s counts only for a key from the environment",
				err, argKeyPassword, argKeyPassword.variable())
		}
		return key, err
	})
}

func signerProblem(err error, l layer, credential value) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, oauth.ErrAlgorithm):
		return invalid(l[argAlgorithm], err)
	}
	return invalid(credential, err)
}

func runner(method value) (oauth.Runner, error) {
	r := oauth.Runner{URL: os.Getenv(runnerURLVariable), Token: os.Getenv(runnerTokenVariable)}
	if r.URL == "" || r.Token == "" {
		return r, problem{
			summary: "No GitHub Actions ID token",
			detail: fmt.Sprintf("The method github_actions needs %s and %s, which the runner sets only for a job with the permission "+
				`"id-token: write". Add that under "permissions" in the workflow.`, runnerURLVariable, runnerTokenVariable),
			at: method,
		}
	}
	return r, nil
}
