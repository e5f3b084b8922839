package sensors

import (
	"strings"

	"github.com/tidwall/gjson"
)

// maxNesting bounds the recursion of everything that walks a JSON payload.
const maxNesting = 32

// parseDocument returns text as valid JSON, or says why it is not.
//
// gjson alone would read a cut-off {"t":2 as 2, and an unquoted x12 as 12.
// Validation alone would lose a whole message to one bare nan. So unquoted
// words become strings first, and then the document has to be valid.
func parseDocument(text string) (document gjson.Result, cause string) {
	if text == "" || !strings.Contains(`{["`, text[:1]) {
		return gjson.Result{}, causeNotJSON
	}
	if text, cause = quoteBareWords(text); cause != "" {
		return gjson.Result{}, cause
	}
	if !gjson.Valid(text) {
		return gjson.Result{}, causeBrokenJSON
	}
	return gjson.Parse(text), ""
}

// quoteBareWords also enforces maxNesting, since it runs first and does not
// recurse.
func quoteBareWords(text string) (quoted, cause string) {
	var out strings.Builder
	out.Grow(len(text))
	for depth := 0; text != ""; {
		token := text[:tokenLength(text)]
		text = text[len(token):]
		switch token[0] {
		case '{', '[':
			if depth++; depth > maxNesting {
				return "", causeTooDeep
			}
		case '}', ']':
			depth--
		case '"', ',', ':', ' ', '\t', '\r', '\n':
		default:
			// Quoting would turn these into an escape or a key, and so let
			// damage pass for data.
			if strings.Contains(token, `\`) || strings.HasPrefix(strings.TrimSpace(text), ":") {
				return "", causeBrokenJSON
			}
			if !gjson.Valid(token) {
				token = `"` + token + `"`
			}
		}
		out.WriteString(token)
	}
	return out.String(), ""
}

// tokenLength measures the string, word or single delimiter that text begins
// with. An unterminated string runs to the end.
func tokenLength(text string) int {
	if text[0] != '"' {
		if end := strings.IndexAny(text, "{}[]\",: \t\r\n"); end >= 0 {
			return max(end, 1)
		}
		return len(text)
	}
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

// payloadDocument parses a whole payload as JSON.
func payloadDocument(payload []byte) (document gjson.Result, cause string) {
	text, cause := payloadText(payload)
	if cause != "" {
		return gjson.Result{}, cause
	}
	return parseDocument(text)
}

// parseJSON reads a JSON number, or a string that holds one.
func (n notation) parseJSON(value gjson.Result) (raw float64, cause string) {
	switch value.Type {
	case gjson.Number:
		// JSON's own numbers have a point in every locale.
		return notation{}.parse(value.Raw)
	case gjson.String:
		return n.parse(value.Str)
	case gjson.True, gjson.False:
		return 0, causeBoolean
	case gjson.JSON:
		return 0, causeContainer
	}
	return 0, causeNoValue
}
