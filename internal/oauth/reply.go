package oauth

import (
	"bytes"
	"cmp"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"html"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/terraformprovideroidc/terraform-provider-oidc/internal/redact"
)

// All leniency about how a reply is written is in this file. It goes by the body, as labels are often wrong.

const maxBodySize = 1 << 20

var errTooLarge = errors.New("the reply is larger than 1 MiB")

var (
	formBody  = regexp.MustCompile(`^[\w.-]+=[^\n]*$`)
	pageTitle = regexp.MustCompile(`(?is)<title[^>]*>([^<]*)</title`)
	// Prose has spaces or is one word, and has none of the punctuation of data that broke off.
	prose      = regexp.MustCompile(`^([\pL_]{1,24}|[^{}<>="]* [^{}<>="]*)$`)
	namesToken = regexp.MustCompile(`(?i)(access|refresh|id)_?token`)
	challenge  = regexp.MustCompile(`\b(error|error_description)="([^"]*)"`)
)

// reply is a server's answer. At most one of fields, title and prose is set.
type reply struct {
	status int
	header http.Header
	sent   time.Time // When its request left.

	requestForm url.Values // What its request sent.

	fields map[string]any // Of JSON or a form.
	title  string         // Of a web page.
	prose  string         // Of plain text under an error status.
	empty  bool
}

func (r *reply) succeeded() bool { return r.status/100 == 2 }

func (r *reply) read(body io.Reader) error {
	data, err := readLimited(body)
	if err != nil {
		return err
	}
	if data, err = inflate(data, r.header.Get("Content-Encoding")); err != nil {
		return err
	}

	switch content := strings.TrimSpace(toUTF8(data)); {
	case content == "":
		r.empty = true
	case content[0] == '{' || content[0] == '[':
		r.fields = object(decodeJSON(content))
	case content[0] == '<':
		if match := pageTitle.FindStringSubmatch(content); match != nil {
			r.title = html.UnescapeString(match[1])
		}
	case formBody.MatchString(content):
		form, _ := url.ParseQuery(content) // It keeps the fields that are sound.
		r.fields = map[string]any{}
		for name := range form {
			r.fields[name] = toUTF8([]byte(form.Get(name)))
		}
	case r.status >= http.StatusBadRequest && prose.MatchString(content) && !namesToken.MatchString(content):
		r.prose = content
	}
	return nil
}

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

// The fields that vendors put an error in, the standard one first.
var (
	codeFields        = []string{"error", "errorCode", "error_code", "errorcode", "errcode", "code", "__type"}
	descriptionFields = []string{
		"error_description", "errorDescription", "errorSummary", "errorMessage", "error_message", "errmsg",
		"message", "Message", "msg", "description", "detail", "faultstring", "title", "errors",
	}
	traceFields  = []string{"trace_id", "traceId", "errorId", "correlation_id", "request_id", "requestId"}
	traceHeaders = []string{"X-Request-Id", "X-Correlation-Id", "X-Ms-Request-Id", "X-Okta-Request-Id", "X-Amzn-Requestid", "Cf-Ray"}
)

// isError reports whether the body says that the request failed, whatever the status.
func (r *reply) isError() bool {
	for name, value := range r.fields {
		value = first(value)
		filled := object(value) != nil || value == true || strings.Trim(text(value), "0") != "" // Code 0 is success.
		if filled && (strings.HasPrefix(name, "err") || name == "fault") {
			return true
		}
	}
	return r.fields["success"] == false || r.fields["status"] == "error"
}

// errorFields finds a server's own account of a failure. It is not yet scrubbed.
func (r *reply) errorFields() (code, description, traceID string) {
	fromHeader := map[string]any{}
	for _, match := range challenge.FindAllStringSubmatch(r.header.Get("WWW-Authenticate"), -1) {
		fromHeader[match[1]] = match[2]
	}
	places := []map[string]any{r.fields, object(r.fields["error"]), object(r.fields["errors"]), object(r.fields["fault"]), fromHeader}
	find := func(names []string) string {
		for _, fields := range places {
			for _, name := range names {
				if found := text(first(fields[name])); found != "" {
					return found
				}
			}
		}
		return ""
	}

	traceID = find(traceFields)
	for _, name := range traceHeaders {
		traceID = cmp.Or(traceID, r.header.Get(name))
	}
	return find(codeFields), cmp.Or(find(descriptionFields), r.prose), traceID
}

func (r *reply) has(field string) bool { return strings.TrimSpace(text(r.fields[field])) != "" }

// require returns a field, or says what the reply is without showing any of it.
func (r *reply) require(name string) (string, error) {
	switch {
	case r.has(name):
		return strings.TrimSpace(text(r.fields[name])), nil
	case r.fields != nil:
		return "", errors.New("the reply has no " + name)
	case r.empty:
		return "", errors.New("the reply is empty")
	case r.title != "":
		return "", errors.New("the reply is a web page")
	}
	return "", errors.New("the reply is cut short, or is neither a JSON object nor a form; it is not shown, as it may hold a token")
}

// fieldNames leaves out any that is not made of words: a bare token with padding parses as a form with one name.
func (r *reply) fieldNames() string {
	names := slices.Sorted(maps.Keys(r.fields))
	for i, name := range names {
		if !redact.IsName(name) || strings.ContainsAny(name, "0123456789") && text(r.fields[name]) == "" {
			names[i] = redact.Mark
		}
	}
	return strings.Join(names, ", ")
}

// retryAfter reads seconds, or a date, which is on the server's clock.
func (r *reply) retryAfter() time.Duration {
	value := r.header.Get("Retry-After")
	if seconds, err := strconv.ParseFloat(value, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, maxLifetime.Seconds()) * float64(time.Second))
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	return until.Sub(r.date())
}

// date is the time on the server's clock, or on ours if the reply has none.
func (r *reply) date() time.Time {
	date, err := http.ParseTime(r.header.Get("Date"))
	if err != nil {
		return time.Now()
	}
	return date
}
