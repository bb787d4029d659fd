package acceptance

import (
	"crypto/elliptic"
	"crypto/rand"
	"testing"
	"time"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/mockrealm"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pairs"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestEveryPair(t *testing.T) {
	t.Parallel()
	for name, wholeGrant := range map[string]bool{"as Keycloak": false, "revoking whole grants": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ca, recorder := pki.NewCA(), &pairs.Recorder{}
			m := pairsRealm{identity: ca.Issue("runner")}
			m.realm = grantRealm(t, mockrealm.Config{
				CA: ca, WholeGrant: wholeGrant, Wrap: recorder.Wrap, Lifespan: time.Hour,
				EditDiscovery: func(document object) { delete(document, "mtls_endpoint_aliases") },
			})
			m.realm.ChangeNonces()
			pairs.Run(t, cli, pairs.Server{
				AtKeycloak: !wholeGrant,
				Provider:   args{"issuer": m.realm.Issuer(), "ca_cert_pem": ca.CertPEM(), "client_cert_pem": m.identity.CertPEM(), "client_key_pem": m.identity.KeyPEM()},
				Env:        map[string]string{"ACTIONS_ID_TOKEN_REQUEST_URL": m.realm.URL + "/runner", "ACTIONS_ID_TOKEN_REQUEST_TOKEN": mockrealm.RunnerToken},
				Recorder:   recorder,
				Supports:   func(pairs.Case) bool { return true },
				Prepare:    m.prepare,
				Active:     m.realm.Active,
			})
		})
	}
}

// pairsRealm gives each case a client of its own.
type pairsRealm struct {
	realm    *mockrealm.Server
	identity *pki.Identity // The provider's TLS client certificate.
}

func (m pairsRealm) prepare(t *testing.T, c pairs.Case) pairs.Setup {
	id := "client-" + rand.Text()[:8]
	client, grant := m.client(c, id), m.grant(t, c, id)
	return pairs.Setup{Args: merge(client.Args, grant.Args), Secrets: append(client.Secrets, grant.Secrets...), Brought: grant.Brought}
}

func (m pairsRealm) client(c pairs.Case, id string) pairs.Setup {
	client := mockrealm.Client{ID: id, Secret: secret, OtherGrants: true, RefreshTokens: true, AllowReuse: true, BoundTokens: c.Has(pairs.DPoP)}
	given := args{"client_id": id, "auth_method": c.Method}
	credential := secret
	switch c.Method {
	case pairs.Post, pairs.Basic:
		given["client_secret"] = secret
	case pairs.UnencodedBasic:
		client.Authenticator = mockrealm.UnencodedBasic
		given["client_secret"] = secret
	case pairs.SecretJWT:
		client.Authenticator = mockrealm.SecretJWT
		given["client_secret"] = secret
	case pairs.PrivateKeyJWT:
		key := pki.EC(elliptic.P256())
		client.Authenticator, client.Key = mockrealm.SignedJWT, key.Public()
		credential = pki.PrivatePEM(key)
		given["private_key"] = credential
	case pairs.TLSClientAuth:
		client.Authenticator, client.Subject = mockrealm.CertificateFromCA, m.identity.Certificate.Subject.CommonName
		credential = m.identity.KeyPEM()
	case pairs.SelfSignedTLS:
		client.Authenticator, client.Certificate = mockrealm.PinnedCertificate, m.identity.Certificate
	case pairs.GitHubActions:
		client.Authenticator, client.Subject = mockrealm.Federated, mockrealm.RunnerSubject
		credential = mockrealm.RunnerToken
	case pairs.Assertion:
		client.Authenticator = mockrealm.Federated
		credential = m.realm.PlatformToken(id, m.realm.Issuer())
		given = args{"client_assertion": credential}
	case pairs.None:
		client.Authenticator = mockrealm.Public
	}
	m.realm.Register(client)
	return pairs.Setup{Args: given, Secrets: []string{credential}}
}

func (m pairsRealm) grant(t *testing.T, c pairs.Case, clientID string) pairs.Setup {
	access, offline := m.realm.LogIn(clientID, "admin")
	jwt := m.realm.PlatformToken("job", m.realm.Issuer())
	return pairs.Setup{
		Secrets: []string{userPassword, access, offline, jwt, pki.PrivatePEM(accountKey)},
		Brought: []string{access, offline},
		Args: map[pairs.Grant]args{
			pairs.Password:        login(args{"password": userPassword}),
			pairs.Exchange:        exchange(args{"subject_token": access, "subject_token_type": "access_token"}),
			pairs.Bearer:          bearer(args{"assertion": jwt}),
			pairs.SignedBearer:    merge(bearer(nil), args{"private_key": zitadelFile(t, accountKey)}),
			pairs.VendorLogin:     {"parameters": args{"grant_type": mockrealm.VendorLogin, "username": "admin", "password": userPassword}},
			pairs.Offline:         {"parameters": args{"grant_type": "refresh_token", "refresh_token": offline}},
			pairs.VendorOffline:   {"parameters": args{"grant_type": mockrealm.VendorOffline, "offlineToken": offline}},
			pairs.ExchangeOffline: exchange(args{"subject_token": offline, "subject_token_type": "refresh_token"}),
		}[c.Grant],
	}
}
