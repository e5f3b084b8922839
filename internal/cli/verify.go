package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/tools/synth"
	"github.com/ballast-control/ballast/internal/tools/synth/guarded"
	"github.com/ballast-control/ballast/internal/tools/synth/tolerance"
	"github.com/ballast-control/ballast/internal/tools/verify"
)

func (a *app) verifyCommand() *cobra.Command {
	var (
		deep, asJSON bool
		only         []string
		level        string
	)
	cmd := &cobra.Command{
		Use: "verify [FILE]", Short: "Check the protocols, or a program of your own, against every choice of an adversary",
		Long: "Explore the protocol code in this program exhaustively, in small groups, and look for\n" +
			"the known bugs of the papers that it comes from. The exit status is 1 if a property\n" +
			"fails, a known bug is not found, or the run is stopped.\n\n" +
			"With a FILE of guarded commands, check that program's fault tolerance instead. The exit\n" +
			"status is 1, after a shortest trace, if it is rejected.",
		Example: "  ballast verify\n  ballast verify --only spares --only bugs/figure-4.4\n  ballast verify --deep --json\n  ballast verify examples/synth/pumps.gc",
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case len(args) > 1:
				return fmt.Errorf("verify takes one file at most, and was also given %q", args[1])
			case len(args) == 1 && (deep || len(only) > 0):
				return errors.New("--deep and --only choose among the checks of the protocols; leave them out, or the file")
			case len(args) == 1:
				return a.verifyFile(cmd.Context(), args[0], level, asJSON)
			case level != "":
				return errors.New("--tolerance is for a file of guarded commands; name one, or leave it out")
			}
			checks, err := verify.Select(verify.Checks(), only, deep)
			if err != nil {
				return fmt.Errorf("--only: %w", err)
			}
			return failed(verify.Run(cmd.Context(), checks, asJSON, a.out))
		},
	}
	addToleranceFlag(cmd, &level)
	cmd.Flags().BoolVar(&deep, "deep", false, "also explore larger groups, which takes minutes")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as JSON")
	cmd.Flags().StringArrayVar(&only, "only", nil, "run only the check with this `name`, or those of a subject such as spares; may be repeated")
	_ = cmd.RegisterFlagCompletionFunc("only", cobra.FixedCompletions(verify.Names(verify.Checks()), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

const synthHelp = `Derive a fault-tolerant program from one that is right only without faults, such
as an interlock or a hand-over. FILE holds its variables, processes, faults and
invariant, and what must never happen; docs/synthesis.md teaches the language.

The output is FILE with a revised section at its end. It has passed the same
check as "ballast verify FILE" makes.

  masking      nothing bad happens, and the program recovers
  failsafe     nothing bad happens, but the program may stop
  nonmasking   the program recovers, but something bad may happen first

The exit status is 1 if no program was found, and 2 if FILE has a mistake.`

const synthExamples = `  ballast synth examples/synth/pumps.gc > tolerant.gc
  ballast verify tolerant.gc
  ballast synth examples/synth/pumps.gc --tolerance failsafe
  ballast synth examples/synth/byzantine.gc --json | jq .groups`

func (a *app) synthCommand() *cobra.Command {
	var (
		level  string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use: "synth FILE", Short: "Add fault tolerance to an interlock or a hand-over",
		Long: synthHelp, Example: synthExamples,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one file of guarded commands, as in: ballast synth examples/synth/pumps.gc")
			}
			return a.synthFile(cmd.Context(), args[0], level, asJSON)
		},
	}
	addToleranceFlag(cmd, &level)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the result as one JSON object")
	return cmd
}

func addToleranceFlag(cmd *cobra.Command, level *string) {
	cmd.Flags().StringVar(level, "tolerance", "", "the `kind` of tolerance, if not the file's: masking, failsafe or nonmasking")
	_ = cmd.RegisterFlagCompletionFunc("tolerance", cobra.FixedCompletions([]string{"masking", "failsafe", "nonmasking"}, cobra.ShellCompDirectiveNoFileComp))
}

func (a *app) synthFile(ctx context.Context, path, level string, asJSON bool) error {
	model, err := loadModel(ctx, path, level, guarded.WithoutRevision)
	if err != nil {
		return err
	}
	result, err := synth.Synthesize(ctx, model, model.Tolerance)
	if err != nil {
		return stoppedOr(err)
	}
	if err := writeAnswer(a.out, result, asJSON); err != nil {
		return failed(err)
	}
	if !asJSON {
		_, _ = io.WriteString(a.errOut, result.Summary())
	}
	if !result.Synthesized {
		return failed(fmt.Errorf("found no %s program for %s", model.Tolerance, path))
	}
	return nil
}

// verifyFile checks a file of guarded commands for the tolerance given, or else the one that it states.
func (a *app) verifyFile(ctx context.Context, path, level string, asJSON bool) error {
	model, err := loadModel(ctx, path, level, guarded.WholeFile)
	if err != nil {
		return err
	}
	report, err := tolerance.Check(ctx, model, model.Tolerance)
	if err != nil {
		return stoppedOr(err)
	}
	if err := writeAnswer(a.out, report, asJSON); err != nil || report.Accepted {
		return failed(err)
	}
	return failed(fmt.Errorf("%s is rejected; `ballast synth` may find a %s program for it", path, model.Tolerance))
}

// loadModel reads a file, and gives it the tolerance of the flag unless that is empty.
func loadModel(ctx context.Context, path, level string, extent guarded.Extent) (*guarded.Model, error) {
	override, err := guarded.ParseTolerance(level)
	if err != nil && level != "" {
		return nil, fmt.Errorf("--tolerance: %w", err)
	}
	model, err := guarded.Load(ctx, path, extent)
	if err != nil {
		return nil, stoppedOr(err)
	}
	if level != "" {
		model.Tolerance = override
	}
	return model, nil
}

// stoppedOr tells a signal from a mistake in the file.
func stoppedOr(err error) error {
	if errors.Is(err, context.Canceled) {
		return failed(errors.New("stopped before the end, with no result"))
	}
	return err
}
