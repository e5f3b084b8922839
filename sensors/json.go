package sensors

import (
	"regexp"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// jsonReader reads the value, and perhaps the time, at a path.
type jsonReader struct {
	value    jsonPath
	time     jsonPath // nil without a time path
	zone     *time.Location
	notation notation
}

func newJSONReader(f Format, n notation) (jsonReader, error) {
	r := jsonReader{notation: n}
	var problem string
	if r.value, problem = compilePath(f.Path); problem != "" {
		return r, badFormat("path", "%s", problem)
	}
	if r.time, problem = compilePath(f.TimePath); problem != "" {
		return r, badFormat("time_path", "%s", problem)
	}
	var err error
	r.zone, err = loadZone(f.TimeZone)
	return r, err
}

func (r jsonReader) read(m Message) finding {
	document, cause := payloadDocument(m.Payload)
	if cause != "" {
		return foundUnreadable(cause)
	}
	value, cause := r.value.find(document)
	switch {
	case cause != "":
		return foundUnreadable(cause)
	case !value.Exists():
		return foundNothing(causeNoPath)
	}
	found := foundValue(r.notation.parseJSON(value))
	if r.time != nil {
		stamp, cause := r.time.find(document)
		if found.stampCause = cause; cause == "" {
			found.stamp, found.stampCause = parseStamp(stamp, r.zone, m.At)
		}
	}
	return found
}

// jsonPath is a gjson path, split at each @fromstr. That modifier opens JSON
// kept inside a string, which needs the same validation as the payload.
type jsonPath []string

const unwrapModifier = "@fromstr"

func (p jsonPath) find(value gjson.Result) (found gjson.Result, cause string) {
	for i, stage := range p {
		if i > 0 {
			if !value.Exists() {
				break
			}
			if value, cause = parseDocument(trimPadding(value.Str)); cause != "" {
				return gjson.Result{}, cause
			}
		}
		if stage == "" {
			continue
		}
		// gjson would search for a brace inside a string.
		if value.Type != gjson.JSON {
			return gjson.Result{}, causeNotJSON
		}
		value = value.Get(stage)
	}
	return value, ""
}

var bracketIndex = regexp.MustCompile(`(^|[^\\#])\[\d+\]`)

// compilePath catches the habits of other path languages, which gjson would
// accept and then never match. An empty path gives nil.
func compilePath(path string) (compiled jsonPath, problem string) {
	switch {
	case path == "":
		return nil, ""
	case path != strings.TrimSpace(path):
		return nil, "the path begins or ends with a space; remove it"
	case strings.HasPrefix(path, "$.") || strings.HasPrefix(path, "$["):
		return nil, "this is JSONPath, not a gjson path; write a.b for $.a.b"
	case strings.HasPrefix(path, "{{"):
		return nil, "this is a template, not a gjson path; write a.b for {{ value_json.a.b }}"
	case path[0] == '!':
		return nil, `a leading ! makes a constant, not a reading; write \! for a key that begins so`
	}
	outline, ok := outlinePath(path)
	switch {
	case !ok:
		return nil, `a bracket, quote or escape is not closed; close it, or put \ before one that is part of a key`
	case bracketIndex.MatchString(outline):
		return nil, "array elements are selected with a dot; write a.0 for a[0]"
	case outline[0] == '.' || strings.HasSuffix(outline, ".") || strings.Contains(outline, ".."):
		return nil, `a step of the path is empty; remove the dot, or write \. for one that is part of a key`
	}
	return splitAtUnwrap(path, outline)
}

// outlinePath blanks the escaped and quoted characters of a path, which leaves
// its syntax at the same offsets. It is ok if everything opened is closed.
func outlinePath(path string) (outline string, ok bool) {
	out := []byte(path)
	for i, depth := 0, 0; i < len(path); i++ {
		switch c := path[i]; {
		case c == '\\':
			if i++; i == len(path) {
				return "", false
			}
			out[i] = '_'
		case c == '"' && depth > 0:
			length := tokenLength(path[i:])
			copy(out[i:], strings.Repeat("_", length))
			i += length - 1
		default:
			if depth += bracketBalance(path[i : i+1]); depth < 0 {
				return "", false
			}
		}
	}
	return string(out), bracketBalance(string(out)) == 0
}

// bracketBalance counts the brackets that text opens and does not close.
func bracketBalance(text string) (open int) {
	for _, c := range text {
		switch c {
		case '(', '[', '{':
			open++
		case ')', ']', '}':
			open--
		}
	}
	return open
}

func splitAtUnwrap(path, outline string) (compiled jsonPath, problem string) {
	for {
		start := strings.Index(outline, unwrapModifier)
		if start < 0 {
			return append(compiled, path), ""
		}
		if bracketBalance(outline[:start]) != 0 {
			return nil, "@fromstr cannot be checked inside brackets; make it a step of its own, as in body.@fromstr.t"
		}
		// A separator on either side goes with the modifier.
		compiled = append(compiled, path[:max(start-1, 0)])
		end := min(start+len(unwrapModifier)+1, len(path))
		path, outline = path[end:], outline[end:]
	}
}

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
	if n.binary != nil && (value.Type == gjson.Number || value.IsBool()) {
		return n.parse(value.Raw)
	}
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
