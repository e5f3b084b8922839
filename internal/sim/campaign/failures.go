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
		text := fmt.Sprintf("# Shrunk from `ballast sim --campaign 1 --seed %d`. Promise broken: %s.\n# %q\n%s",
			f.Seed, f.Promise, small.report.Broken[0], small.plan.text())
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
