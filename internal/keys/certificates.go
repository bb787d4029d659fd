package keys

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"regexp"
	"slices"
	"strings"

	"software.sslmate.com/src/go-pkcs12"
)

// Bundle is the certificates of a file.
type Bundle struct {
	Certificates []*x509.Certificate
	Skipped      []int // The positions, from 1, of those that are unreadable or marked as not for servers.
	crls         int   // How many revocation lists were passed over.
}

// looseBase64 is a whole file from filebase64(), in DER or PEM, beside other text.
var looseBase64 = regexp.MustCompile(`(MI|LS0t)[A-Za-z0-9+/\s]{200,}`)

// ParseBundle finds at least one certificate. Every container but PKCS #12 holds them as plain DER,
// so it searches for that and needs no reader for PKCS #7 or a Windows store.
func ParseBundle(data []byte) (Bundle, error) {
	var b Bundle
	if data = unwrap(data); isPKCS12(data) {
		b.addPKCS12(data)
	}
	if len(b.Certificates) == 0 {
		b.addText(data)
	}
	switch {
	case len(b.Certificates) > 0:
		return b, nil
	case isPKCS12(data):
		return b, errors.New("it is a PKCS #12 file with a password, or without a key; get its certificates with: openssl pkcs12 -legacy -nokeys -in FILE.pfx")
	case len(b.Skipped) > 0:
		return b, errors.New("its certificates are damaged, cut short, or marked as not for servers; export them again")
	}
	return b, errors.New("it holds no certificate; give the content, with file() for PEM or filebase64() for any form, and not a path")
}

func (b *Bundle) skip() { b.Skipped = append(b.Skipped, len(b.Certificates)+len(b.Skipped)+1) }

func (b *Bundle) seen() int { return len(b.Certificates) + len(b.Skipped) + b.crls }

func (b *Bundle) addText(text []byte) {
	// What looks like a certificate and yields none must not go in silence.
	expectOne := func(add func()) {
		before := b.seen()
		if add(); b.seen() == before {
			b.skip()
		}
	}
	for _, match := range pemBlock.FindAllStringSubmatch(string(text), -1) {
		if label := match[1]; strings.Contains(label, "CRL") {
			b.crls++
		} else if !strings.Contains(label, "KEY") && !strings.Contains(label, "PARAMETERS") {
			der, _ := fromBase64(match[2])
			expectOne(func() { b.addDER(der, label == "TRUSTED CERTIFICATE") })
		}
	}
	rest := pemBlock.ReplaceAll(text, nil)
	b.addDER(rest, false)
	for _, run := range looseBase64.FindAllString(string(rest), -1) {
		decoded, _ := base64.RawStdEncoding.DecodeString(strings.Join(strings.Fields(run), "")) // It keeps what came before a fault.
		expectOne(func() { b.addText(decoded) })
	}
}

func (b *Bundle) addDER(data []byte, withTrust bool) {
	for bytes.IndexByte(data, sequenceTag) >= 0 {
		data = data[bytes.IndexByte(data, sequenceTag):]
		var shape struct {
			Content   asn1.RawValue
			Algorithm pkix.AlgorithmIdentifier
			Signature asn1.BitString
		}
		rest, err := asn1.Unmarshal(data, &shape)
		if err != nil {
			data = data[1:]
			continue
		}
		switch cert, err := x509.ParseCertificate(data[:len(data)-len(rest)]); {
		case err != nil && isCRL(data):
			b.crls++
		case err != nil, withTrust && !trustedForServers(rest):
			b.skip()
		default:
			b.Certificates = append(b.Certificates, cert)
		}
		data = rest
	}
}

// isCRL finds a revocation list, which from outside looks like a certificate.
func isCRL(der []byte) bool {
	_, err := asn1.Unmarshal(der, &pkix.CertificateList{}) // x509.ParseRevocationList would refuse version 1, which is still written.
	return err == nil
}

// trustedForServers reads what OpenSSL appends to a TRUSTED CERTIFICATE. A system's bundle lists distrusted roots that way too.
func trustedForServers(appended []byte) bool {
	var uses struct {
		Trusted  []asn1.ObjectIdentifier `asn1:"optional"`
		Rejected []asn1.ObjectIdentifier `asn1:"optional,tag:0"`
	}
	_, err := asn1.Unmarshal(appended, &uses)
	forServers := func(use asn1.ObjectIdentifier) bool {
		return use.String() == "1.3.6.1.5.5.7.3.1" || use.String() == "2.5.29.37.0"
	}
	return len(appended) == 0 ||
		err == nil && !slices.ContainsFunc(uses.Rejected, forServers) && (len(uses.Trusted) == 0 || slices.ContainsFunc(uses.Trusted, forServers))
}

func (b *Bundle) addPKCS12(data []byte) {
	defer recoverDamaged(new(error))
	if _, cert, chain, err := decodePKCS12(data, ""); err == nil {
		b.Certificates = append(chain, cert)
	} else if !errors.Is(err, errCostly) {
		b.Certificates, _ = pkcs12.DecodeTrustStore(data, "")
	}
}
