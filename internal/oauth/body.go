package oauth

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// This file turns a reply's bytes into text, whatever their compression and character set.

const maxBodySize = 1 << 20

var errTooLarge = errors.New("the reply is larger than 1 MiB")

func readLimited(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBodySize+1))
	if len(data) > maxBodySize {
		return nil, errTooLarge
	}
	return data, err
}

// inflate decompresses data that is compressed once or, behind a proxy, twice, and returns other data as it is.
// label is the Content-Encoding. Its only error is errTooLarge.
func inflate(data []byte, label string) ([]byte, error) {
	for _, layerLabel := range []string{label, ""} {
		inflated, err := inflateOnce(data, layerLabel)
		if errors.Is(err, errTooLarge) {
			return nil, err
		}
		if err != nil {
			break
		}
		data = inflated
	}
	return data, nil
}

var errNotCompressed = errors.New("not compressed")

func inflateOnce(data []byte, label string) ([]byte, error) {
	reader, err := decompressor(data, label)
	if err != nil {
		return nil, err
	}
	return readLimited(reader)
}

func decompressor(data []byte, label string) (io.Reader, error) {
	source := bytes.NewReader(data)
	switch {
	case bytes.HasPrefix(data, []byte{0x1f, 0x8b}):
		return gzip.NewReader(source)
	case hasZlibHeader(data):
		return zlib.NewReader(source)
	case strings.EqualFold(label, "deflate"): // The bare form has no header to go by.
		return flate.NewReader(source), nil
	}
	return nil, errNotCompressed
}

// hasZlibHeader reports whether data starts as RFC 1950 says: the method is 8, and the first two bytes are a multiple of 31.
func hasZlibHeader(data []byte) bool {
	return len(data) > 2 && data[0]&0x0f == 8 && binary.BigEndian.Uint16(data)%31 == 0
}

// toUTF8 decodes a body.
// It finds the character set by a byte-order mark, or by the zero byte that UTF-16 has in any ASCII character.
// It takes other invalid UTF-8 for Windows-1252.
func toUTF8(data []byte) string {
	charset := encoding.Nop
	switch {
	case len(data) > 1 && data[0] == 0:
		charset = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case len(data) > 1 && data[1] == 0:
		charset = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data):
		charset = charmap.Windows1252
	}
	decoded, _, _ := transform.Bytes(unicode.BOMOverride(charset.NewDecoder()), data)
	return string(decoded)
}
