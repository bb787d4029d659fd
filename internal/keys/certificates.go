package keys

import (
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

// looseBase64 matches a whole file from filebase64(), in DER or PEM, beside other text.
var looseBase64 = regexp.MustCompile(`(MI|LS0t)[A-Za-z0-9+/\s]{200,}`)

// ParseBundle returns the certificates in a file, and fails if there is none.
// Every container but PKCS #12 holds them as plain DER, so it searches for that and needs no reader for PKCS #7 or a Windows store.
func ParseBundle(data []byte) (Bundle, error) {
	var b Bundle
	data = unwrap(data)
	if isPKCS12(data) {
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

// addText finds certificates in PEM blocks, as DER between them, and in loose base64.
func (b *Bundle) addText(text []byte) {
	for _, match := range pemBlock.FindAllStringSubmatch(string(text), -1) {
		b.addPEM(match[1], match[2])
	}
	rest := pemBlock.ReplaceAll(text, nil)
	b.addDER(rest, false)
	for _, run := range looseBase64.FindAllString(string(rest), -1) {
		joined := strings.Join(strings.Fields(run), "")
		decoded, _ := base64.RawStdEncoding.DecodeString(joined) // It keeps what came before a fault.
		b.expectOne(func() { b.addText(decoded) })
	}
}

func (b *Bundle) addPEM(label, body string) {
	switch {
	case strings.Contains(label, "CRL"):
		b.crls++
	case strings.Contains(label, "KEY"), strings.Contains(label, "PARAMETERS"):
	default:
		der, _ := fromBase64(body)
		b.expectOne(func() { b.addDER(der, label == "TRUSTED CERTIFICATE") })
	}
}

// expectOne calls add, and counts a skipped certificate if that finds none. What looks like a certificate must not go in silence.
func (b *Bundle) expectOne(add func()) {
	before := b.seen()
	add()
	if b.seen() == before {
		b.skip()
	}
}

// addDER finds certificates anywhere in binary data. With withTrust, each is followed by what OpenSSL trusts it for.
func (b *Bundle) addDER(data []byte, withTrust bool) {
	for {
		signed, rest := nextSigned(data)
		if signed == nil {
			return
		}
		cert, err := x509.ParseCertificate(signed)
		switch {
		case err != nil && isCRL(signed):
			b.crls++
		case err != nil, withTrust && !trustedForServers(rest):
			b.skip()
		default:
			b.Certificates = append(b.Certificates, cert)
		}
		data = rest
	}
}

// nextSigned finds the first structure with the outer shape of a certificate. It returns nil if there is none.
func nextSigned(data []byte) (signed, rest []byte) {
	for start, tag := range data {
		if tag != sequenceTag {
			continue
		}
		var shape struct {
			Content   asn1.RawValue
			Algorithm pkix.AlgorithmIdentifier
			Signature asn1.BitString
		}
		if rest, err := asn1.Unmarshal(data[start:], &shape); err == nil {
			return data[start : len(data)-len(rest)], rest
		}
	}
	return nil, nil
}

// isCRL reports whether DER is a revocation list, which from outside looks like a certificate.
func isCRL(der []byte) bool {
	_, err := asn1.Unmarshal(der, &pkix.CertificateList{}) // x509.ParseRevocationList would refuse version 1, which is still written.
	return err == nil
}

// trustedForServers reports whether what OpenSSL appends to a TRUSTED CERTIFICATE lets it vouch for servers.
// A system's bundle lists distrusted roots that way too.
func trustedForServers(appended []byte) bool {
	var uses struct {
		Trusted  []asn1.ObjectIdentifier `asn1:"optional"`
		Rejected []asn1.ObjectIdentifier `asn1:"optional,tag:0"`
	}
	if _, err := asn1.Unmarshal(appended, &uses); err != nil {
		return len(appended) == 0
	}
	if slices.ContainsFunc(uses.Rejected, coversServers) {
		return false
	}
	return len(uses.Trusted) == 0 || slices.ContainsFunc(uses.Trusted, coversServers)
}

func coversServers(use asn1.ObjectIdentifier) bool {
	const serverAuth, anyUse = "1.3.6.1.5.5.7.3.1", "2.5.29.37.0"
	return use.String() == serverAuth || use.String() == anyUse
}

// addPKCS12 adds the certificates of a PKCS #12 file that has no password: one with a key, or else a trust store.
func (b *Bundle) addPKCS12(data []byte) {
	defer recoverDamaged(new(error))
	_, cert, chain, err := decodePKCS12(data, "")
	switch {
	case err == nil:
		b.Certificates = append(b.Certificates, chain...)
		b.Certificates = append(b.Certificates, cert)
	case !errors.Is(err, errCostly):
		b.Certificates, _ = pkcs12.DecodeTrustStore(data, "")
	}
}
