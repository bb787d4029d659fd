package keys

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"

	ber "github.com/go-asn1-ber/asn1-ber"
)

// Keycloak writes PKCS #12 in BER, with open-ended lengths, and go-pkcs12 reads DER only.
// This file translates between the two in memory. All decrypting stays in the library.

var (
	oidData       = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}
	oidPBKDF2     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 12}
	oidPBMAC1     = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 5, 14}
	oidHMACSHA256 = asn1.ObjectIdentifier{1, 2, 840, 113549, 2, 9}
)

// pfx is the outer structure of a PKCS #12 file (RFC 7292, section 4).
type pfx struct {
	Version  int
	AuthSafe struct {
		Type    asn1.ObjectIdentifier
		Content []byte `asn1:"explicit,tag:0"`
	}
	MAC struct {
		Digest struct {
			Algorithm pkix.AlgorithmIdentifier
			Value     []byte
		}
		Salt       []byte
		Iterations int `asn1:"optional,default:1"`
	}
}

// pkcs12ToDER re-encodes a BER file, once the file's own MAC has accepted the password.
func pkcs12ToDER(data []byte, password string) ([]byte, error) {
	outer, err := toDER(data)
	if err != nil {
		return nil, err
	}
	var file pfx
	if _, err := asn1.Unmarshal(outer, &file); err != nil || !file.AuthSafe.Type.Equal(oidData) {
		return nil, errors.New("not a PKCS #12 file with a MAC")
	}

	// The content is untouched so far, so the library checks the MAC before it trips over the BER inside.
	_, _, _, err = decodePKCS12(outer, password)
	if _, innerBER := errors.AsType[asn1.SyntaxError](err); !innerBER {
		return outer, err
	}

	file.AuthSafe.Content, err = toDER(file.AuthSafe.Content)
	if err != nil {
		return nil, err
	}
	return reseal(file, password)
}

// reseal gives re-encoded content a matching MAC (RFC 9579), without which the library reads nothing.
// One iteration is enough, as the result never leaves memory.
func reseal(file pfx, password string) ([]byte, error) {
	type pbkdf2Parameters struct {
		Salt                  []byte
		Iterations, KeyLength int
		PRF                   pkix.AlgorithmIdentifier
	}
	type kdf struct {
		Algorithm  asn1.ObjectIdentifier
		Parameters pbkdf2Parameters
	}
	type pbmac1Parameters struct {
		KDF kdf
		MAC pkix.AlgorithmIdentifier
	}
	salt := []byte(rand.Text())
	hash := pkix.AlgorithmIdentifier{Algorithm: oidHMACSHA256}
	derivation := pbkdf2Parameters{Salt: salt, Iterations: 1, KeyLength: sha256.Size, PRF: hash}
	parameters, err := asn1.Marshal(pbmac1Parameters{KDF: kdf{Algorithm: oidPBKDF2, Parameters: derivation}, MAC: hash})
	if err != nil {
		return nil, err
	}
	key, err := pbkdf2.Key(sha256.New, password, salt, 1, sha256.Size)
	if err != nil {
		return nil, err
	}
	mac := hmac.New(sha256.New, key)
	mac.Write(file.AuthSafe.Content)

	file.MAC.Digest.Algorithm = pkix.AlgorithmIdentifier{Algorithm: oidPBMAC1, Parameters: asn1.RawValue{FullBytes: parameters}}
	file.MAC.Digest.Value = mac.Sum(nil)
	return asn1.Marshal(file)
}

func toDER(data []byte) ([]byte, error) {
	packet, err := ber.DecodePacketErr(data)
	if err != nil {
		return nil, err
	}
	return definite(packet, false).Bytes(), nil
}

// definite copies p with definite lengths, and joins each string that came in pieces.
func definite(p *ber.Packet, implicitString bool) *ber.Packet {
	if p.TagType == ber.TypePrimitive {
		return p
	}
	taggedAsString := p.ClassType == ber.ClassUniversal && p.Tag == ber.TagOctetString
	if taggedAsString || implicitString {
		joined := ber.Encode(p.ClassType, ber.TypePrimitive, p.Tag, nil, "")
		for _, piece := range p.Children {
			joined.Data.Write(definite(piece, true).Data.Bytes())
		}
		return joined
	}
	copied := ber.Encode(p.ClassType, p.TagType, p.Tag, nil, "")
	for i, child := range p.Children {
		// The ciphertext, third in an EncryptedContentInfo, is a string under the tag [0].
		copied.AppendChild(definite(child, i == 2 && child.ClassType == ber.ClassContext))
	}
	return copied
}
