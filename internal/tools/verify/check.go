// Package verify explores the shipped protocol code against every choice of an
// adversary, in small groups.
//
// It promises that a check which holds has called the real functions of mostly,
// spares, stabilize or broadcast for every case of its size, unless it says that it
// samples, up to the reductions that docs/verification.md lists. To show that the
// searches can fail, it also runs them on algorithms that are known to be wrong, and
// fails if they pass.
package verify

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Check is one property at one size.
type Check struct {
	// Name is "subject/property". The sizes of a property share it, and follow
	// each other in the list.
	Name     string `json:"name"`
	Property string `json:"property"`
	Size     string `json:"size"`
	// KnownBug inverts the check: it passes only with a counterexample.
	KnownBug bool `json:"known_bug"`
	// Deep leaves the check out unless it is asked for.
	Deep bool                  `json:"deep"`
	Run  func(*search) finding `json:"-"`
}

// finding is the outcome of a search. The zero value says that the property holds.
type finding struct {
	// Summary gives what was measured, or what went wrong, in a few words.
	Summary string `json:"summary,omitempty"`
	// Counterexample describes a run that breaks the property, line by line.
	Counterexample []string `json:"counterexample,omitempty"`
	// Unexpected fails the check whether it looks for a bug or not, as when a
	// known figure is not reproduced.
	Unexpected bool `json:"-"`
}

// verdict says how a check ended.
type verdict string

// The verdicts. The last two are failures.
const (
	verdictHolds  verdict = "holds"
	verdictFound  verdict = "found"
	verdictFailed verdict = "failed"
	verdictMissed verdict = "missed"
)

// checkResult is a check that ran to its end.
type checkResult struct {
	Check
	Verdict verdict `json:"verdict"`
	States  int64   `json:"states"`
	finding
}

// passed reports whether the check came out as it must.
func (r checkResult) passed() bool { return r.Verdict == verdictHolds || r.Verdict == verdictFound }

// explore runs the check. Its only error is that of a context which has ended.
func (c Check) explore(ctx context.Context) (checkResult, error) {
	s := &search{ctx: ctx}
	got := s.run(c.Run)
	if err := ctx.Err(); err != nil {
		return checkResult{}, err
	}
	if s.states == 0 && !got.Unexpected {
		got = finding{Summary: "nothing was explored", Unexpected: true}
	}
	result := checkResult{Check: c, States: s.states, finding: got}
	switch violated := len(got.Counterexample) > 0; {
	case got.Unexpected, violated && !c.KnownBug:
		result.Verdict = verdictFailed
	case violated:
		result.Verdict = verdictFound
	case c.KnownBug:
		result.Verdict = verdictMissed
	default:
		result.Verdict = verdictHolds
	}
	return result, nil
}

// Select returns the checks to run: those with one of the names or subjects
// given, or all if none is.
func Select(checks []Check, only []string, deep bool) ([]Check, error) {
	chosen := slices.DeleteFunc(slices.Clone(checks), func(c Check) bool {
		return c.Deep && !deep || len(only) > 0 && !slices.ContainsFunc(only, c.answersTo)
	})
	for _, name := range only {
		matches := func(c Check) bool { return c.answersTo(name) }
		switch {
		case !slices.ContainsFunc(checks, matches):
			return nil, fmt.Errorf("there is no check named %q; choose from %s", name, strings.Join(Names(checks), ", "))
		case !slices.ContainsFunc(chosen, matches):
			return nil, fmt.Errorf("%s runs only with --deep", name)
		}
	}
	return chosen, nil
}

func (c Check) answersTo(name string) bool {
	return c.Name == name || strings.HasPrefix(c.Name, name+"/")
}

// Names returns each name of the checks once.
func Names(checks []Check) (names []string) {
	for _, c := range checks {
		names = append(names, c.Name)
	}
	return slices.Compact(names)
}

// totals summarizes a run.
type totals struct {
	Held    int   `json:"held"`
	Found   int   `json:"found"`
	Failed  int   `json:"failed"`
	NotRun  int   `json:"not_run"`
	States  int64 `json:"states"`
	Success bool  `json:"ok"`
}

// Run explores the checks in order, and writes each result as it comes. It
// returns an error unless all ran and passed. The JSON form is one object, which
// is whole even if the run is stopped.
func Run(ctx context.Context, checks []Check, asJSON bool, out io.Writer) error {
	formatResult, formatEnd := resultText, endText
	if asJSON {
		formatResult, formatEnd = resultJSON, endJSON
	}
	var results []checkResult
	for _, check := range checks {
		result, err := check.explore(ctx)
		if err != nil {
			break
		}
		if _, err := io.WriteString(out, formatResult(result, results)); err != nil {
			return err
		}
		results = append(results, result)
	}
	t, failures := sum(results, len(checks))
	if _, err := io.WriteString(out, formatEnd(t, results)); err != nil {
		return err
	}
	switch {
	case t.Failed > 0:
		return fmt.Errorf("%d of %d checks failed: %s", t.Failed, len(checks), strings.Join(Names(failures), ", "))
	case t.NotRun > 0:
		return errors.New("stopped before the end of the checks")
	default:
		return nil
	}
}

func sum(results []checkResult, planned int) (t totals, failures []Check) {
	for _, r := range results {
		t.States += r.States
		switch {
		case !r.passed():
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

func resultText(r checkResult, earlier []checkResult) string {
	var text strings.Builder
	if len(earlier) == 0 || earlier[len(earlier)-1].Name != r.Name {
		if len(earlier) > 0 {
			text.WriteString("\n")
		}
		text.WriteString(r.Name + ": " + r.Property + "\n")
	}
	verdict := string(r.Verdict)
	if !r.passed() {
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

func endText(t totals, _ []checkResult) string {
	text := fmt.Sprintf("\nHeld: %d. Known bugs found: %d. Failed: %d.", t.Held, t.Found, t.Failed)
	if t.NotRun > 0 {
		text += fmt.Sprintf(" Not run: %d.", t.NotRun)
	}
	return fmt.Sprintf("%s States explored: %s.\n", text, thousands(t.States))
}

const jsonOpening = `{"checks":[`

func resultJSON(r checkResult, earlier []checkResult) string {
	if len(earlier) == 0 {
		return jsonOpening + "\n" + encode(r)
	}
	return ",\n" + encode(r)
}

func endJSON(t totals, all []checkResult) string {
	text := "\n]," + strings.TrimPrefix(encode(t), "{") + "\n"
	if len(all) == 0 {
		return jsonOpening + text
	}
	return text
}

// encode is for structs of strings, integers and booleans, which cannot fail to marshal.
func encode[T checkResult | totals](value T) string {
	text, _ := json.Marshal(value)
	return string(text)
}
