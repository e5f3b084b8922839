package cli

import (
	"runtime"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/version"
)

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Name this build", Example: "  ballast version", Args: noArguments, ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Name this build. Builds with the same wire version can run in one group.",
		Run: func(*cobra.Command, []string) {
			a.printf("ballast %s (wire version %d, %s, %s/%s)\n", version.Build(), wire.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
