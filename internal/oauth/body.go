package oauth

import (
	"bytes"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// How a reply's bytes become text, whatever their compression and character set.

const maxBodySize = 1 << 20

var errTooLarge = errors.New("the reply is larger than 1 MiB")

func readLimited(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBodySize+1))
	if len(data) > maxBodySize {
		return nil, errTooLarge
	}
	return data, err
}

// inflate returns data as it is unless it turns out to be compressed, once or, behind a proxy, twice.
func inflate(data []byte, label string) ([]byte, error) {
	for range 2 {
		reader, err := decompressor(data, label)
		if reader == nil || err != nil {
			break
		}
		inflated, err := readLimited(reader)
		if errors.Is(err, errTooLarge) {
			return nil, err
		}
		if err != nil {
			break
		}
		data, label = inflated, ""
	}
	return data, nil
}

func decompressor(data []byte, label string) (io.Reader, error) {
	switch source := bytes.NewReader(data); {
	case bytes.HasPrefix(data, []byte{0x1f, 0x8b}):
		return gzip.NewReader(source)
	case len(data) > 2 && data[0]&0x0f == 8 && (int(data[0])<<8|int(data[1]))%31 == 0: // RFC 1950's header check.
		return zlib.NewReader(source)
	case strings.EqualFold(label, "deflate"): // The bare form has no header to go by.
		return flate.NewReader(source), nil
	}
	return nil, nil
}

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
