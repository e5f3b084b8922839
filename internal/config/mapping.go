package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// mapping is a value with keys. If the file leaves it out, it has none.
type mapping struct {
	value
	keys   []string
	values map[string]*yaml.Node
	// misspelt are the known keys that an unknown one was taken for.
	misspelt []string
}

// mapping reads a value with the given keys, or with any if none are given.
func (v value) mapping(known ...string) mapping {
	m := mapping{value: v, values: map[string]*yaml.Node{}}
	if v.given() && v.node.Kind != yaml.MappingNode {
		example := "name"
		if len(known) > 0 {
			example = known[0]
		}
		v.mismatch("keys and values, such as {" + example + ": …}, with a space after each colon")
		m.node = nil
	}
	if m.given() {
		m.collect(v.node, known, 0)
	}
	return m
}

// collect adds a node's keys, then those that it merges in with "<<".
func (m *mapping) collect(n *yaml.Node, known []string, depth int) {
	var merged []value
	own := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		key := m.doc.value(n.Content[i], m.path, m.line)
		if !key.given() {
			return
		}
		name := key.node.Value
		switch first, repeated := own[name]; {
		case key.node.Tag == "!!merge":
			merged = append(merged, m.doc.value(n.Content[i+1], m.path, m.line))
		case repeated:
			key.fail("%q is already set on line %d; keep one", name, first)
		case len(known) > 0 && !slices.Contains(known, name):
			m.reportUnknown(key, known)
		case m.values[name] == nil:
			m.keys, m.values[name] = append(m.keys, name), n.Content[i+1]
		}
		own[name] = key.line
	}
	for _, source := range merged {
		sources := []value{source}
		if source.is(yaml.SequenceNode) {
			sources = source.list("")
		}
		for _, s := range sources {
			if s.is(yaml.MappingNode) && depth < maxDepth {
				m.collect(s.node, known, depth+1)
			} else {
				s.fail("<< needs an alias of another mapping, such as *probe")
			}
		}
	}
}

// otherNames maps what other controllers call a setting to our key.
var otherNames = map[string]string{"ki": "ti", "kd": "td", "p": "kp", "i": "ti", "d": "td", "user": "username"}

func (m *mapping) reportUnknown(key value, known []string) {
	name := key.node.Value
	fix := "the keys here are " + strings.Join(known, ", ")
	nearest := nearest(name, known)
	switch ours := otherNames[strings.ToLower(name)]; {
	case name != "" && name[0] >= '0' && name[0] <= '9':
		fix = "if this is the end of a number, write a decimal point for the comma before it"
	case strings.Contains(name, ":"):
		fix = "put a space after the colon"
	case slices.Contains(known, ours):
		if fix = "write " + ours; ours == "ti" || ours == "td" {
			fix += ", a time: ti = kp/ki and td = kd/kp"
		}
	case nearest != "":
		fix, m.misspelt = "did you mean \""+nearest+"\"?", append(m.misspelt, nearest)
	}
	key.fail("unknown key %q; %s", shorten(name, 40), fix)
}

// nearest returns the known word of which word is likely a misspelling, or "".
func nearest(word string, known []string) string {
	best, least := "", min(len(word)/3+1, 3)+1
	for _, candidate := range known {
		if len(word) > 64 {
			break
		}
		if d := editDistance(strings.ToLower(word), strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

func (m mapping) get(key string) value {
	path := key
	if m.path != "" {
		path = m.path + "." + key
	}
	return m.doc.value(m.values[key], path, m.line)
}

func (m mapping) has(key string) bool { return m.values[key] != nil }

// need returns a value that must be there.
func (m mapping) need(key, example string) value {
	if m.given() && !m.has(key) && !slices.Contains(m.misspelt, key) {
		m.fail("%q is missing; add it, as in %s: %s", key, key, example)
	}
	return m.get(key)
}

// forbid reports any of the keys that is there.
func (m mapping) forbid(why string, keys ...string) {
	for _, key := range keys {
		if m.has(key) {
			m.get(key).fail("%s; remove it", why)
		}
	}
}

// names catches a name that is used twice. Case is ignored, as some file systems do.
type names map[string]int

func (seen names) claim(v value, what string) string {
	name := v.name()
	if first, taken := seen[strings.ToLower(name)]; taken && name != "" {
		v.fail("duplicate name: %q already names the %s on line %d; give each its own", name, what, first)
	} else {
		seen[strings.ToLower(name)] = v.line
	}
	return name
}
