package verify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Totals sums a run up.
type Totals struct {
	Held    int   `json:"held"`
	Found   int   `json:"found"`
	Failed  int   `json:"failed"`
	NotRun  int   `json:"not_run"`
	States  int64 `json:"states"`
	Success bool  `json:"ok"`
}

// Format turns a run into output, piece by piece.
type Format interface {
	result(r Result, earlier []Result) string
	end(t Totals, all []Result) string
}

// The formats. JSON is one object, which is whole even if the run is stopped.
var (
	Text Format = textFormat{}
	JSON Format = jsonFormat{}
)

// Run explores the checks in order, and writes each result as it comes. It
// returns an error unless all ran and passed.
func Run(ctx context.Context, checks []Check, format Format, out io.Writer) error {
	var results []Result
	for _, check := range checks {
		result, err := check.Explore(ctx)
		if err != nil {
			break
		}
		if _, err := io.WriteString(out, format.result(result, results)); err != nil {
			return err
		}
		results = append(results, result)
	}
	totals, failures := sum(results, len(checks))
	if _, err := io.WriteString(out, format.end(totals, results)); err != nil {
		return err
	}
	switch {
	case totals.Failed > 0:
		return fmt.Errorf("%d of %d checks failed: %s", totals.Failed, len(checks), strings.Join(Names(failures), ", "))
	case totals.NotRun > 0:
		return errors.New("stopped before the end of the checks")
	default:
		return nil
	}
}

func sum(results []Result, planned int) (t Totals, failures []Check) {
	for _, r := range results {
		t.States += r.States
		switch {
		case !r.Passed():
			failures = append(failures, r.Check)
		case r.KnownBug:
			t.Found++
		default:
			t.Held++
		}
	}
	t.Failed, t.NotRun = len(failures), planned-len(results)
	t.Success = t.Failed == 0 && t.NotRun == 0
	return t, failures
}

type textFormat struct{}

func (textFormat) result(r Result, earlier []Result) string {
	var text strings.Builder
	if len(earlier) == 0 || earlier[len(earlier)-1].Name != r.Name {
		if len(earlier) > 0 {
			text.WriteString("\n")
		}
		text.WriteString(r.Name + ": " + r.Property + "\n")
	}
	verdict := string(r.Verdict)
	if !r.Passed() {
		verdict = strings.ToUpper(verdict)
	}
	unit := "states"
	if r.States == 1 {
		unit = "state"
	}
	line := fmt.Sprintf("  %-6s  %-23s %11s %-6s  %s", verdict, r.Size, thousands(r.States), unit, r.Summary)
	text.WriteString(strings.TrimRight(line, " ") + "\n")
	for _, line := range r.Counterexample {
		text.WriteString("    | " + line + "\n")
	}
	return text.String()
}

func (textFormat) end(t Totals, _ []Result) string {
	text := fmt.Sprintf("\nHeld: %d. Known bugs found: %d. Failed: %d.", t.Held, t.Found, t.Failed)
	if t.NotRun > 0 {
		text += fmt.Sprintf(" Not run: %d.", t.NotRun)
	}
	return fmt.Sprintf("%s States explored: %s.\n", text, thousands(t.States))
}

type jsonFormat struct{}

const jsonOpening = `{"checks":[`

func (jsonFormat) result(r Result, earlier []Result) string {
	if len(earlier) == 0 {
		return jsonOpening + "\n" + encode(r)
	}
	return ",\n" + encode(r)
}

func (jsonFormat) end(t Totals, all []Result) string {
	text := "\n]," + strings.TrimPrefix(encode(t), "{") + "\n"
	if len(all) == 0 {
		return jsonOpening + text
	}
	return text
}

// encode is for structs of strings, integers and booleans, which cannot fail to marshal.
func encode[T Result | Totals](value T) string {
	text, _ := json.Marshal(value)
	return string(text)
}
