package oauth

import (
	"cmp"
	"regexp"
	"strings"
)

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

var challenge = regexp.MustCompile(`\b(error|error_description)="([^"]*)"`)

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
