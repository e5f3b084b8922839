package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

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
