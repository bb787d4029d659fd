package oauth

import (
	"cmp"
	"regexp"
	"strings"
)

// Vendors put the parts of an error in these fields and headers. The standard one comes first.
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
		namesError := strings.HasPrefix(name, "err") || name == "fault"
		if namesError && isFilled(first(value)) {
			return true
		}
	}
	return r.fields["success"] == false || r.fields["status"] == "error"
}

// isFilled reports whether an error's field tells of an error. On success, servers put nothing, false or the code 0 there.
func isFilled(value any) bool {
	return object(value) != nil || value == true || strings.Trim(text(value), "0") != ""
}

// errorFields finds a server's own account of a failure. It is not yet scrubbed.
func (r *reply) errorFields() (code, description, traceID string) {
	places := []map[string]any{r.fields, object(r.fields["error"]), object(r.fields["errors"]), object(r.fields["fault"]), r.challengeFields()}
	code = firstText(places, codeFields)
	description = cmp.Or(firstText(places, descriptionFields), r.prose)
	traceID = firstText(places, traceFields)
	for _, name := range traceHeaders {
		traceID = cmp.Or(traceID, r.header.Get(name))
	}
	return code, description, traceID
}

func (r *reply) challengeFields() map[string]any {
	fields := map[string]any{}
	for _, match := range challenge.FindAllStringSubmatch(r.header.Get("WWW-Authenticate"), -1) {
		fields[match[1]] = match[2]
	}
	return fields
}

// firstText returns the text of the first of the names, in the first place that has any of them.
func firstText(places []map[string]any, names []string) string {
	for _, fields := range places {
		for _, name := range names {
			if found := text(first(fields[name])); found != "" {
				return found
			}
		}
	}
	return ""
}
