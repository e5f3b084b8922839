package sensors

import "testing"

func TestMatchTopic(t *testing.T) {
	for _, c := range []struct {
		filter  string
		yes, no []string
	}{
		{"a/b", []string{"a/b"}, []string{"a", "a/b/", "a/b/c", "/a/b", "a/B", ""}},
		{"a/+", []string{"a/b", "a/", "a/b c"}, []string{"a", "a/b/c"}},
		{"a/#", []string{"a", "a/", "a/b/c"}, []string{"ab", "b/a"}},
		{"a/+/#", []string{"a/b", "a/b/c/d"}, []string{"a"}},
		{"+/+", []string{"/a", "a/$b"}, []string{"a", "$SYS/a"}},
		{"#", []string{"a", "/", "a/b"}, []string{"$SYS/a", ""}},
		{"$SYS/#", []string{"$SYS/a"}, []string{"SYS/a"}},
		{"", nil, []string{"", "a"}},
	} {
		for want, topics := range map[bool][]string{true: c.yes, false: c.no} {
			for _, topic := range topics {
				if MatchTopic(c.filter, topic) != want {
					t.Errorf("MatchTopic(%q, %q) is not %v", c.filter, topic, want)
				}
			}
		}
	}
}
