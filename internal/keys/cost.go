package keys

import (
	"encoding/asn1"
	"errors"
	"math/big"
)

// These limit the work of opening a key. Each is a few seconds, and far above what any tool writes by default.
const (
	maxIterations = 10_000_000
	maxScryptCost = 1 << 21 // N times r times p. It also bounds the memory, to 256 MiB.
)

var errCostly = errors.New("opening the key would take more than the limit of 10,000,000 iterations, or an scrypt cost (N*r*p) of 2,097,152; " +
	"encrypt it again with less: openssl pkcs8 -topk8 -iter 600000 -in OLD.pem -out NEW.pem")

// maxSearchDepth bounds the stack. It is far beyond the nesting of any real file.
const maxSearchDepth = 32

// tooCostly reports whether opening a file would take too long, as the libraries set no limit. It looks through the
// DER for the parameters of each key derivation and MAC.
func tooCostly(der []byte, depth int) bool {
	if depth == maxSearchDepth {
		return false
	}
	items := itemsOf(der)
	if content, isPlain := plainContent(items); isPlain {
		return tooCostly(content, depth+1)
	}
	for _, item := range items {
		if item.IsCompound && tooCostly(item.Bytes, depth+1) {
			return true
		}
	}
	return exceedsLimit(costsIn(items))
}

// plainContent returns what a ContentInfo of the type data holds (RFC 7292, section 4.1). That is the one string of
// bytes that is known to be DER. Any other may be ciphertext or a salt, which can look like DER by chance.
func plainContent(items []asn1.RawValue) (content []byte, isPlain bool) {
	var contentType asn1.ObjectIdentifier
	if len(items) < 2 {
		return nil, false
	}
	if _, err := asn1.Unmarshal(items[0].FullBytes, &contentType); err != nil || !contentType.Equal(oidData) {
		return nil, false
	}
	_, err := asn1.UnmarshalWithParams(items[1].FullBytes, &content, "explicit,tag:0")
	return content, err == nil
}

// itemsOf splits DER into its top-level values, as far as it is sound.
func itemsOf(der []byte) []asn1.RawValue {
	var items []asn1.RawValue
	for {
		var item asn1.RawValue
		rest, err := asn1.Unmarshal(der, &item)
		if err != nil {
			return items
		}
		items = append(items, item)
		der = rest
	}
}

func hasTag(item asn1.RawValue, tag int) bool {
	return item.Class == asn1.ClassUniversal && item.Tag == tag
}

// costsIn returns the numbers after a salt. Every key derivation and MAC in PKCS #8 and #12 has its cost there.
func costsIn(items []asn1.RawValue) []*big.Int {
	var costs []*big.Int
	afterSalt := false
	for _, item := range items {
		switch {
		case hasTag(item, asn1.TagOctetString):
			afterSalt = true
		case afterSalt && hasTag(item, asn1.TagInteger):
			costs = append(costs, new(big.Int).SetBytes(item.Bytes))
		}
	}
	return costs
}

// exceedsLimit reports whether a cost is too high. costs has scrypt's N, r and p, or a count of iterations.
func exceedsLimit(costs []*big.Int) bool {
	if len(costs) >= 3 {
		product := new(big.Int).Mul(costs[0], costs[1])
		product.Mul(product, costs[2])
		return product.Cmp(big.NewInt(maxScryptCost)) > 0
	}
	return len(costs) > 0 && costs[0].Cmp(big.NewInt(maxIterations)) > 0
}
