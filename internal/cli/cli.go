// Package cli is the command line: flags, help, output and exit statuses. The work
// is done elsewhere.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/supervisor"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/version"
)

const defaultFile = "ballast.yaml"

// app is what the commands share.
type app struct {
	laws        config.Laws
	out, errOut io.Writer
	stop        context.CancelFunc
	// file and level are flags.
	file, level string
	log         zerolog.Logger
}

// Run runs one command, and returns its exit status.
func Run(args []string, laws config.Laws, out, errOut io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// If stopping takes long, as when reading a pipe, a second signal ends it at once.
	defer context.AfterFunc(ctx, func() { time.AfterFunc(2*time.Second, stop) })()
	a := &app{laws: laws, out: out, errOut: errOut, stop: stop}
	root := a.rootCommand()
	root.SetArgs(shieldNegatives(args))
	err := root.ExecuteContext(ctx)
	if err != nil {
		_, _ = fmt.Fprintln(errOut, "ballast:", err)
	}
	return exitStatus(err)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "ballast",
		Short: "Control loops on replicas that mask faults and repair themselves",
		Example: `  ballast demo     # see it work
  ballast init     # write ballast.yaml for your own sensors
  ballast up       # run it`,
		Version: version.Build(), SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return a.openLog() },
	}
	root.SetOut(a.out)
	root.SetErr(a.errOut)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.PersistentFlags().StringVar(&a.level, "log-level", "info", "log from this `level` up: debug, info, warn or error")
	_ = root.RegisterFlagCompletionFunc("log-level", cobra.FixedCompletions([]string{"debug", "info", "warn", "error"}, cobra.ShellCompDirectiveNoFileComp))
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Try it:", a.demoCommand(), a.simCommand())
	group("Set up:", a.initCommand(), a.checkCommand(), a.probeCommand(), tuneCommand(), a.keygenCommand())
	group("Check and plan:", a.sizeCommand(), a.verifyCommand(), a.synthCommand())
	group("Operate:", a.upCommand(), a.statusCommand(), a.setCommand(), a.ackCommand(), a.shelveCommand(), a.resetCommand(), a.bypassCommand())
	group("Run one role:", a.runCommand(), a.voterCommand(), a.dashboardCommand(), a.brokerCommand(), a.plantCommand())
	root.AddCommand(a.versionCommand())
	return root
}

// openLog writes for people on a terminal, and JSON anywhere else.
func (a *app) openLog() error {
	level, err := zerolog.ParseLevel(a.level)
	if err != nil || level < zerolog.DebugLevel || level > zerolog.ErrorLevel {
		return fmt.Errorf("--log-level %q is unknown; choose from debug, info, warn, error", a.level)
	}
	w := a.errOut
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		w = zerolog.ConsoleWriter{Out: w, TimeFormat: time.TimeOnly, NoColor: os.Getenv("NO_COLOR") != ""}
	}
	a.log = zerolog.New(zerolog.SyncWriter(w)).Level(level).Hook(zerolog.HookFunc(func(e *zerolog.Event, _ zerolog.Level, _ string) {
		e.Str(zerolog.TimestampFieldName, time.Now().Format("2006-01-02T15:04:05.000Z07:00"))
	}))
	return nil
}

func (a *app) printf(format string, args ...any) { _, _ = fmt.Fprintf(a.out, format, args...) }

func writeJSON(out io.Writer, object any) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(object)
}

// configured gives a command the -c flag, and runs it with that file loaded.
func (a *app) configured(cmd *cobra.Command, run func(ctx context.Context, c *config.Config, args []string) error) *cobra.Command {
	a.addFileFlag(cmd)
	if cmd.Args == nil {
		cmd.Args, cmd.ValidArgsFunction = noArguments, cobra.NoFileCompletions
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := a.load()
		if err != nil {
			return err
		}
		return run(cmd.Context(), c, args)
	}
	return cmd
}

func (a *app) addFileFlag(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&a.file, "config", "c", defaultFile, "the configuration `file`")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml")
}

func noArguments(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return nil
	case cmd.Flags().Lookup("config") != nil:
		return fmt.Errorf("%s takes no argument; if %q is the configuration, write -c before it", cmd.Name(), args[0])
	default:
		return fmt.Errorf("%s takes no argument, and was given %q", cmd.Name(), args[0])
	}
}

func (a *app) load() (*config.Config, error) {
	if supervisor.IsChild() {
		text, err := supervisor.Inherit(a.stop)
		if err != nil {
			return nil, err
		}
		return config.Parse(a.file, text, a.laws)
	}
	c, err := config.Load(a.file, a.laws)
	if errors.Is(err, fs.ErrNotExist) && a.file == defaultFile {
		return nil, fmt.Errorf("there is no %s here; name a configuration with -c, or write one with `ballast init`", defaultFile)
	}
	return c, err
}

// within returns a context that ends after a --duration, unless that is zero.
func within(ctx context.Context, duration time.Duration) (context.Context, context.CancelFunc, error) {
	if duration < 0 {
		return nil, nil, fmt.Errorf("--duration %v is negative; give a time such as 30s, or 0 for no limit", duration)
	}
	if duration == 0 {
		ctx, cancel := context.WithCancel(ctx)
		return ctx, cancel, nil
	}
	ctx, cancel := context.WithTimeout(ctx, duration)
	return ctx, cancel, nil
}

// The exit statuses.
const (
	exitOK = iota
	// exitFailed is for a run that failed, or a promise that was broken.
	exitFailed
	// exitUsage is for bad usage or a bad file, and is the status of any unmarked error.
	exitUsage
)

type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// failed marks an error as that of a run, rather than of its input.
func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

func exitStatus(err error) int {
	switch {
	case err == nil:
		return exitOK
	case errors.As(err, new(failure)):
		return exitFailed
	default:
		return exitUsage
	}
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Name this build", Example: "  ballast version", Args: noArguments, ValidArgsFunction: cobra.NoFileCompletions,
		Long: "Name this build. Builds with the same wire version can run in one group.",
		Run: func(*cobra.Command, []string) {
			a.printf("ballast %s (wire version %d, %s, %s/%s)\n", version.Build(), wire.Version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		},
	}
}
