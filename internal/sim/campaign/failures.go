package campaign

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/ballast-control/ballast/internal/ops/status"
)

// savedPerPromise bounds the shrinking, since one bug may fail thousands of scenarios.
const savedPerPromise = 3

// Failure is a scenario that broke a promise.
type Failure struct {
	Seed    uint64         `json:"seed"`
	Promise status.Promise `json:"promise"`
	// Breach is the first one: in File if there is one, and else in the seed's scenario.
	Breach string `json:"breach"`
	File   string `json:"file,omitempty"`

	outcome outcome
}

// saveFailures shrinks and writes the failures with the lowest seeds.
func (s *Summary) saveFailures(ctx context.Context, options Options, play player) error {
	slices.SortFunc(s.Failures, func(a, b Failure) int { return cmp.Compare(a.Seed, b.Seed) })
	saved := map[status.Promise]int{}
	for i := range s.Failures {
		f := &s.Failures[i]
		if saved[f.Promise]++; saved[f.Promise] > savedPerPromise {
			continue
		}
		progress := s.progress()
		progress.Shrinking = f
		options.Progress(progress)
		small := shrink(ctx, play, f.outcome)
		text := fmt.Sprintf("# Shrunk from `ballast sim %s`. Promise broken: %s.\n# %q\n%s",
			s.repeat(f.Seed), f.Promise, small.report.Broken[0], small.plan.text())
		path, err := writeNew(options.Folder, f.Seed, text)
		if err != nil {
			return fmt.Errorf("the failure of seed %d is not saved: %w", f.Seed, err)
		}
		f.Breach, f.File = small.report.Broken[0], path
	}
	return nil
}

// writeNew writes failure-SEED.yaml or, if that exists, failure-SEED-2.yaml and so on.
func writeNew(folder string, seed uint64, text string) (string, error) {
	stem := filepath.Join(folder, fmt.Sprintf("failure-%d", seed))
	path := stem + ".yaml"
	for number := 2; ; number++ {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
		if err == nil {
			_, err = file.WriteString(text)
			return path, errors.Join(err, file.Close())
		}
		if !errors.Is(err, fs.ErrExist) {
			return "", err
		}
		path = fmt.Sprintf("%s-%d.yaml", stem, number)
	}
}

// mostAttempts bounds the runs spent on shrinking one failure.
const mostAttempts = 600

// shrinker looks for a smaller plan that breaks the same promise first.
type shrinker struct {
	play     player
	best     outcome
	attempts int
}

// shrink returns the smallest failure that it finds before the context ends.
func shrink(ctx context.Context, play player, failure outcome) outcome {
	s := &shrinker{play: play, best: failure}
	for before := ""; before != s.best.plan.text(); {
		before = s.best.plan.text()
		for _, candidates := range []func(plan) []plan{laterStarts, fewerFaults, smallerGroups, plainerDevices, plainerClocks, earlierFaults, briefFaults} {
			for s.improve(ctx, candidates(s.best.plan)) {
			}
		}
	}
	return s.best
}

// improve takes the first candidate that breaks the same promise first. One that the reader rejects,
// such as too small a group, is passed over.
func (s *shrinker) improve(ctx context.Context, candidates []plan) bool {
	for _, candidate := range candidates {
		if s.attempts++; s.attempts > mostAttempts || ctx.Err() != nil {
			return false
		}
		if o, err := playPlan(ctx, s.play, candidate); err == nil && o.report.FirstBroken == s.best.report.FirstBroken {
			s.best = o
			return true
		}
	}
	return false
}

// laterStarts keeps only the end of a plan: from its last fault on, then from its last two, four and so
// on. Most failures come of the story in which they show, and these candidates are quick to play.
func laterStarts(p plan) (candidates []plan) {
	const leadPeriods = 30 // for a new group to settle
	for kept := 1; kept <= len(p.faults); kept *= 2 {
		from := p.faults[len(p.faults)-kept].at
		if from <= leadPeriods {
			break
		}
		rest := p.keeping(func(_ int, e *entry) bool {
			over := e.at < from && (e.kind.Once() || e.isAction() || e.until != forever && e.until <= from)
			e.at = max(e.at, from)
			return !over
		})
		candidates = append(candidates, hastened(rest, from, from-leadPeriods))
	}
	return candidates
}

// fewerFaults leaves out all faults, then each half, and so on down to each one.
func fewerFaults(p plan) (candidates []plan) {
	for size := len(p.faults); size > 0; size /= 2 {
		for first := 0; first < len(p.faults); first += size {
			candidates = append(candidates, p.keeping(func(i int, _ *entry) bool { return i < first || i >= first+size }))
		}
	}
	return candidates
}

func smallerGroups(p plan) (candidates []plan) {
	for spares := range p.spares {
		smaller := p.keeping(func(_ int, e *entry) bool { return e.incarnation <= spares })
		smaller.spares = spares
		candidates = append(candidates, smaller)
	}
	for replicas := 1; replicas < p.replicas && !p.kernel; replicas++ {
		for tolerate := 1; tolerate <= p.tolerate; tolerate++ {
			smaller := withReplicas(p, replicas)
			smaller.tolerate = tolerate
			if _, err := smaller.parse(); err == nil {
				candidates = append(candidates, smaller)
			}
		}
	}
	return candidates
}

// withReplicas takes slots away from the end, and moves their faults to slots that have none.
func withReplicas(p plan, replicas int) plan {
	var free []int
	for slot := range replicas {
		if !slices.ContainsFunc(p.faults, func(e entry) bool { return e.name == "" && e.slot == slot }) {
			free = append(free, slot)
		}
	}
	moved := map[int]int{}
	p.replicas = replicas
	return p.keeping(func(_ int, e *entry) bool {
		if _, known := moved[e.slot]; e.slot >= replicas && !known && len(free) > 0 {
			moved[e.slot], free = free[0], free[1:]
		}
		if slot, known := moved[e.slot]; known {
			e.slot = slot
		}
		return e.slot < replicas
	})
}

// plainerDevices puts back one default at a time.
func plainerDevices(p plan) (candidates []plan) {
	allSensors, prompt, withDisks, unprotected := p, p, p, p
	allSensors.sensors, prompt.reportEvery, withDisks.noDisks, unprotected.protection = 0, 0, false, ""
	return slices.DeleteFunc([]plan{allSensors, prompt, withDisks, unprotected}, func(c plan) bool { return c.devices == p.devices })
}

func plainerClocks(p plan) (candidates []plan) {
	none, half := p, p
	none.skew, half.skew = 0, (p.skew / 2).Truncate(p.period/100)
	if p.skew > 0 {
		candidates = append(candidates, none)
	}
	if half.skew > 0 {
		candidates = append(candidates, half)
	}
	return candidates
}

// earlierFaults takes periods out of each stretch in which no fault starts or ends.
func earlierFaults(p plan) (candidates []plan) {
	moments := []int64{0}
	for _, e := range p.faults {
		moments = append(moments, e.at, e.until)
	}
	slices.Sort(moments)
	for i, moment := range moments[1:] {
		gap := moment - moments[i]
		for _, by := range slices.Compact([]int64{gap - 1, gap / 2, gap / 4}) {
			if by > 0 {
				candidates = append(candidates, hastened(p, moment, by))
			}
		}
	}
	return candidates
}

// hastened brings forward all that happens from a period on.
func hastened(p plan, from, by int64) plan {
	p.periods -= by
	return p.keeping(func(_ int, e *entry) bool {
		for _, moment := range []*int64{&e.at, &e.until} {
			if *moment >= from {
				*moment -= by
			}
		}
		return true
	})
}

// briefFaults halves each fault that has an end.
func briefFaults(p plan) (candidates []plan) {
	for i, e := range p.faults {
		if e.until > e.at+1 {
			briefer := p
			briefer.faults = slices.Clone(p.faults)
			briefer.faults[i].until = (e.at + e.until) / 2
			candidates = append(candidates, briefer)
		}
	}
	return candidates
}
