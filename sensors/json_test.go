package sensors

import "testing"

func TestJSONValues(t *testing.T) {
	f := Format{Path: "t"}
	expectEach(t, f, reads(21.5), `{"t":21.5}`, `{"t":"21.5"}`, `{"t":" 21.5 "}`, `{"t":2.15e1}`, `{"t":+021.5}`,
		"\uFEFF{ \"t\" :\r\n21.5 }\n\x00", `{"note":"a \" } \\","t":21.5}`, "{\"u\":\"\xB0C\",\"t\":21.5}")
	expectEach(t, f, ignores(causeNoPath), `{}`, `{"T":21.5}`, `{"x":{"t":21.5}}`, `[21.5]`)
	for cause, payloads := range map[string][]string{
		causeNoValue:   {`{"t":null}`, `{"t":nan}`, `{"t":NaN}`, `{"t":-Infinity}`, `{"t":"unavailable"}`, `{"t":None}`},
		causeEmpty:     {`{"t":""}`, ""},
		causeBoolean:   {`{"t":true}`, `{"t":false}`},
		causeContainer: {`{"t":[21.5]}`, `{"t":{"v":21.5}}`},
		causeOverflow:  {`{"t":1e999}`},
		causeNotNumber: {`{"t":x12}`, `{"t":0x12}`, `{"t":1_2}`, `{"t":1.2.3}`},
		causeNotJSON:   {"21.5", "offline", `log {"t":21.5}`, `"{\"t\":21.5}"`},
		causeBrokenJSON: {`{"t":21 5}`, `{"t":21,5}`, `{"t":21,5:0}`, `{t:21}`, `{"t":}`, `{"t":21]`, `{"t":21}{"t":22}`,
			`{"t":\u0031}`, "{\"t\":2\x001}"},
	} {
		expectEach(t, f, refuses(cause), payloads...)
	}
}

func TestBadFieldDoesNotCostItsNeighbour(t *testing.T) {
	for _, bad := range []string{"nan", "NaN", "-nan", "inf", "-Infinity", "ovf", "1.#QNAN", "nan(ind)", "True", "1e999"} {
		expectEach(t, Format{Path: "t"}, reads(16.4), `{"h":`+bad+`,"t":16.4}`, `{"t":16.4,"h":[`+bad+`]}`)
		expectEach(t, Format{Path: "1"}, reads(16.4), `[`+bad+`,16.4,99]`)
	}
}

func TestJSONCutOffAnywhereIsUnreadable(t *testing.T) {
	const whole = `{"a":{"t":21.5},"h":nan,"s":"x\"}"}`
	f := Format{Path: "a.t"}
	expectEach(t, f, reads(21.5), whole)
	for length := 1; length < len(whole); length++ {
		expectEach(t, f, refuses(causeBrokenJSON), whole[:length])
	}
}

func TestJSONInsideAStringIsCheckedToo(t *testing.T) {
	f := Format{Path: "body.@fromstr.t"}
	expectEach(t, f, reads(21.5), `{"body":"{\"h\":nan,\"t\":21.5}"}`)
	expectEach(t, f, refuses(causeBrokenJSON), `{"body":"{\"t\":2"}`)
	expectEach(t, f, ignores(causeNoPath), `{}`, `{"body":"{}"}`)
	expectEach(t, Format{Path: "@fromstr|t"}, reads(21.5), `"{\"t\":21.5}"`)
}

func TestPathsWithSpecialCharacters(t *testing.T) {
	for path, payload := range map[string]string{
		`a\.b`:               `{"a.b":7}`,
		`t\[0\]`:             `{"t[0]":7}`,
		`t\(`:                `{"t(":7}`,
		`Temp (C)`:           `{"Temp (C)":7}`,
		`@value`:             `{"@value":7}`,
		`temperature:0.tC`:   `{"temperature:0":{"tC":7}}`,
		`#(n=="a..[0] (").v`: `[{"n":"b","v":1},{"n":"a..[0] (","v":7}]`,
	} {
		expectEach(t, Format{Path: path}, reads(7), payload)
	}
}
