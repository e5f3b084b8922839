package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/verify"
)

func (a *app) verifyCommand() *cobra.Command {
	var (
		deep, asJSON bool
		only         []string
	)
	cmd := &cobra.Command{
		Use: "verify", Short: "Check the protocols against every choice of an adversary",
		Long: "Explore the protocol code in this program exhaustively, in small groups, and look for\n" +
			"the known bugs of the papers that it comes from. The exit status is 1 if a property\n" +
			"fails, a known bug is not found, or the run is stopped.",
		Example: "  ballast verify\n  ballast verify --only spares --only bugs/figure-4.4\n  ballast verify --deep --json",
		Args:    noArguments, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			checks, err := verify.Select(verify.Checks(), only, deep)
			if err != nil {
				return fmt.Errorf("--only: %w", err)
			}
			format := verify.Text
			if asJSON {
				format = verify.JSON
			}
			return failed(verify.Run(cmd.Context(), checks, format, a.out))
		},
	}
	cmd.Flags().BoolVar(&deep, "deep", false, "also explore larger groups, which takes minutes")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the results as JSON")
	cmd.Flags().StringArrayVar(&only, "only", nil, "run only the check with this `name`, or those of a subject such as spares; may be repeated")
	_ = cmd.RegisterFlagCompletionFunc("only", cobra.FixedCompletions(verify.Names(verify.Checks()), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}
