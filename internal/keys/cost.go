package keys

import (
	"encoding/asn1"
	"errors"
	"math/big"
)

// Each limit is a few seconds of work, and far above what any tool writes by default.
const (
	maxIterations = 10_000_000
	maxScryptCost = 1 << 21 // N times r times p. It also bounds the memory, to 256 MiB.
)

var errCostly = errors.New("opening the key would take more than the limit of 10,000,000 iterations, or an scrypt cost (N*r*p) of 2,097,152; " +
	"encrypt it again with less: openssl pkcs8 -topk8 -iter 600000 -in OLD.pem -out NEW.pem")

// tooCostly looks through DER, as the libraries set no limit. Every key derivation
// and MAC in PKCS #8 and #12 has a salt followed by its cost: one number, or three for scrypt.
func tooCostly(der []byte, depth int) bool {
	var costs []*big.Int
	salted := false
	for len(der) > 0 && depth < 32 {
		var item asn1.RawValue
		var err error
		if der, err = asn1.Unmarshal(der, &item); err != nil {
			break
		}
		isString := item.Class == asn1.ClassUniversal && item.Tag == asn1.TagOctetString
		if (item.IsCompound || isString) && tooCostly(item.Bytes, depth+1) {
			return true
		}
		if salted = salted || isString; salted && item.Class == asn1.ClassUniversal && item.Tag == asn1.TagInteger {
			costs = append(costs, new(big.Int).SetBytes(item.Bytes))
		}
	}
	if len(costs) >= 3 {
		return costs[0].Mul(costs[0], costs[1]).Mul(costs[0], costs[2]).Cmp(big.NewInt(maxScryptCost)) > 0
	}
	return len(costs) > 0 && costs[0].Cmp(big.NewInt(maxIterations)) > 0
}
