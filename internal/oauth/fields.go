package oauth

import (
	"encoding/json"
	"strconv"
	"strings"
)

// This file reads the fields of a reply or a JWT, whatever types a server gave them.

// maxDecodedDepth is how deep JSON is read. It is far below the depth at which encoding/json gives up on the whole text, token and all.
const maxDecodedDepth = 200

// shallow returns JSON with null in place of each list or object that is nested too deep.
func shallow(content string) string {
	if strings.Count(content, "[")+strings.Count(content, "{") <= maxDecodedDepth {
		return content
	}
	var kept strings.Builder
	var depth int
	var inString, escaped bool
	for _, c := range []byte(content) {
		wasTooDeep := depth > maxDecodedDepth
		switch {
		case escaped:
			escaped = false
		case c == '"':
			inString = !inString
		case inString:
			escaped = c == '\\'
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
		switch {
		case wasTooDeep:
		case depth > maxDecodedDepth:
			kept.WriteString("null")
		default:
			kept.WriteByte(c)
		}
	}
	return kept.String()
}

// decodeJSON returns the first value in content, with its numbers exact, or nil.
func decodeJSON(content string) any {
	decoder := json.NewDecoder(strings.NewReader(shallow(content)))
	decoder.UseNumber()
	var value any
	if decoder.Decode(&value) != nil {
		return nil
	}
	return value
}

// first returns the first item of a list, and any other value as it is. Some servers put a list around a single value.
func first(value any) any {
	if list, ok := value.([]any); ok && len(list) > 0 {
		return list[0]
	}
	return value
}

func object(value any) map[string]any {
	fields, _ := first(value).(map[string]any)
	return fields
}

// text gives a string or a number as written, and "" for anything else.
func text(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case json.Number:
		return value.String()
	}
	return ""
}

// stringList reads a list of strings, or one string with spaces between them. It is nil for anything else.
func stringList(value any) []string {
	switch value := value.(type) {
	case string:
		return append([]string{}, strings.Fields(value)...)
	case []any:
		list := []string{}
		for _, item := range value {
			list = append(list, strings.Fields(text(item))...)
		}
		return list
	}
	return nil
}

// number returns the number in a number or a string, and 0 for anything else.
func number(value any) float64 {
	n, err := strconv.ParseFloat(strings.TrimSpace(text(value)), 64)
	if err != nil {
		return 0
	}
	return n
}
