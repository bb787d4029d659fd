package keys

import (
	"crypto/rand"
	"crypto/x509"
	"encoding/asn1"
	"encoding/base64"
	"math/big"
	"slices"
	"strings"
	"testing"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/terraformprovideroidc/terraform-provider-oidc/test/must"
	"github.com/terraformprovideroidc/terraform-provider-oidc/test/pki"
)

func TestBundleForms(t *testing.T) {
	a, b := pki.NewCA(), pki.SelfSigned("b", pki.RSA())
	aDER, bDER := string(a.Certificate.Raw), string(b.Certificate.Raw)
	inBase64 := func(s string) string { return base64.StdEncoding.EncodeToString([]byte(s)) }
	wrap := func(class, tag int, parts ...string) string {
		return string(must.Value(asn1.Marshal(asn1.RawValue{Class: class, Tag: tag, IsCompound: true, Bytes: []byte(strings.Join(parts, ""))}))(t))
	}
	oid := func(id ...int) string { return string(must.Value(asn1.Marshal(asn1.ObjectIdentifier(id)))(t)) }
	sequence := func(parts ...string) string { return wrap(asn1.ClassUniversal, asn1.TagSequence, parts...) }
	signedData := func(crls string) string {
		return sequence(oid(1, 2, 840, 113549, 1, 7, 2), wrap(asn1.ClassContextSpecific, 0,
			sequence("\x02\x01\x01\x31\x00", sequence(oid(oidData...)), wrap(asn1.ClassContextSpecific, 0, aDER, bDER), crls, "\x31\x00")))
	}
	pkcs7 := signedData("")
	issuer := *a.Certificate
	issuer.KeyUsage = x509.KeyUsageCRLSign
	crl := must.Value(x509.CreateRevocationList(rand.Reader, &x509.RevocationList{Number: big.NewInt(1)}, &issuer, a.Key))(t)
	trusted := func(der string, uses ...string) string {
		return pki.PEM("TRUSTED CERTIFICATE", []byte(der+sequence(uses...)))
	}
	servers, mail := oid(1, 3, 6, 1, 5, 5, 7, 3, 1), oid(1, 3, 6, 1, 5, 5, 7, 3, 4)
	unreadable := pki.PEM("CERTIFICATE", []byte(strings.Replace(aDER, "\xa0\x03\x02\x01\x02", "\xa0\x03\x02\x01\x09", 1)))

	for name, c := range map[string]struct {
		data    string
		skipped []int
	}{
		"PEM with text and a key": {data: "# A\n" + a.CertPEM() + a.KeyPEM() + "Serial: 00:01\n" + b.CertPEM()},
		"PEM from Windows":        {data: inBase64(windows(t, a.CertPEM()+b.CertPEM()))},
		"old label":               {data: pki.PEM("X509 CERTIFICATE", a.Certificate.Raw) + b.CertPEM()},
		"DER":                     {data: inBase64(aDER + bDER)},
		"DER joined":              {data: inBase64(aDER) + "\n" + inBase64(bDER)},
		"PEM and DER joined":      {data: a.CertPEM() + inBase64(bDER)},
		"PKCS #7":                 {data: inBase64(pkcs7)},
		"PKCS #7 as PEM":          {data: pki.PEM("PKCS7", []byte(pkcs7))},
		"PKCS #7 from AD CS":      {data: pki.PEM("CERTIFICATE", []byte(pkcs7))},
		"PKCS #7 with a CRL":      {data: inBase64(signedData(wrap(asn1.ClassContextSpecific, 1, string(crl))))},
		"CRLs joined":             {data: a.CertPEM() + pki.PEM("X509 CRL", crl) + b.CertPEM() + inBase64(pki.PEM("X509 CRL", crl))},
		"Windows store":           {data: inBase64("\x00\x00\x00\x00CERT\x20\x00\x00\x00" + aDER + "\x20\x00\x00\x00" + bDER + "\x00\x00")},
		"PKCS #12":                {data: inBase64(string(must.Value(pkcs12.Modern2023.Encode(b.Key, b.Certificate, []*x509.Certificate{a.Certificate}, ""))(t)))},
		"trust store":             {data: inBase64(string(must.Value(pkcs12.Modern2023.EncodeTrustStore([]*x509.Certificate{a.Certificate, b.Certificate}, ""))(t)))},
		"with trust":              {data: trusted(aDER, sequence(mail, servers)) + trusted(bDER, "\x0c\x01b")},
		"distrusted":              {trusted(aDER, wrap(asn1.ClassContextSpecific, 0, servers)) + trusted(aDER, sequence(mail)) + a.CertPEM() + b.CertPEM(), []int{1, 2}},
		"unreadable":              {a.CertPEM() + unreadable + b.CertPEM(), []int{2}},
		"cut short":               {a.CertPEM() + b.CertPEM()[:300] + "\n" + b.CertPEM() + inBase64(bDER[:300]), []int{2, 4}},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := ParseBundle([]byte(c.data))
			if err != nil {
				t.Fatalf("%s: got the error %v, want none", name, err)
			}
			if !slices.EqualFunc(got.Certificates, []*x509.Certificate{a.Certificate, b.Certificate}, (*x509.Certificate).Equal) {
				t.Errorf("%s: got %d certificates, want the two in their order", name, len(got.Certificates))
			}
			if !slices.Equal(got.Skipped, c.skipped) {
				t.Errorf("%s: got the skipped positions %v, want %v", name, got.Skipped, c.skipped)
			}
		})
	}
	for data, words := range map[string]string{
		"ca.cer": "filebase64()", a.KeyPEM(): "no certificate", unreadable: "damaged",
		string(must.Value(pkcs12.Modern2023.Encode(b.Key, b.Certificate, nil, password))(t)): "openssl pkcs12",
	} {
		t.Run(words, func(t *testing.T) {
			_, err := ParseBundle([]byte(data))
			wantError(t, err, words)
		})
	}
}
