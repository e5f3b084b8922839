package cli

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/ops/action"
	"github.com/ballast-control/ballast/internal/ops/client"
	"github.com/ballast-control/ballast/internal/protocol/overrides"
)

// actionCommand completes a command that has the group take one of the operator's actions.
func (a *app) actionCommand(cmd *cobra.Command, choose func(c *config.Config, args []string) (action.Action, error)) *cobra.Command {
	asJSON := cmd.Flags().Bool("json", false, "print the receipt as JSON")
	return a.configured(cmd, func(ctx context.Context, c *config.Config, args []string) error {
		chosen, err := choose(c, args)
		if err != nil {
			return err
		}
		return a.amend(ctx, c, *asJSON, func(m *client.Monitor, key overrides.Signer) (client.Receipt, error) { return m.Act(ctx, key, chosen) })
	})
}

// arguments accepts any of some numbers of arguments.
func arguments(usage string, counts ...int) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if !slices.Contains(counts, len(args)) {
			return errors.New(usage)
		}
		return nil
	}
}

func (a *app) resetCommand() *cobra.Command {
	return a.actionCommand(&cobra.Command{
		Use: "reset NAME", Short: "Reset a latched interlock, or a loop's runaway",
		Long: "Clear a latch, so that its loops run again at once. Find the cause first.\n" +
			"The exit status is 1 while an interlock's cause stands.",
		Example: "  ballast reset overheat\n  ballast reset oven    # its runaway",
		Args:    arguments("name an interlock or a loop, as in: ballast reset overheat", 1),
		ValidArgsFunction: a.completeFrom(func(c *config.Config, args []string) []string {
			return wordsAt(args, c.Latches())
		}),
	}, func(c *config.Config, args []string) (action.Action, error) { return action.Reset(c, args[0]) })
}

func (a *app) bypassCommand() *cobra.Command {
	return a.actionCommand(&cobra.Command{
		Use: "bypass NAME DURATION", Short: "Have an interlock ignore its condition for a time",
		Long: "Bypass an interlock, for at most its max_bypass. The bypass ends by itself, and\n" +
			"raises an alarm while it lasts. A latch that is set still takes a reset, which\n" +
			"the bypass allows. The DURATION off ends a bypass.",
		Example: "  ballast bypass low-flow 5m\n  ballast bypass low-flow off",
		Args:    arguments("give an interlock and a time, as in: ballast bypass low-flow 5m", 2),
		ValidArgsFunction: a.completeFrom(func(c *config.Config, args []string) []string {
			return wordsAt(args, action.Alarms(c, false)["interlock"])
		}),
	}, func(c *config.Config, args []string) (action.Action, error) {
		lasting, err := action.ParseDuration(args[1])
		if err != nil {
			return action.Action{}, err
		}
		return action.Bypass(c, args[0], lasting)
	})
}

func (a *app) ackCommand() *cobra.Command {
	return a.actionCommand(&cobra.Command{
		Use: "ack [CODE SUBJECT]", Short: "Acknowledge one alarm of the process, or all",
		Long: "Acknowledge alarms. One that has come and gone stays listed until then. One that\n" +
			"is active stays listed until it clears. No trip is reset.",
		Example:           "  ballast ack\n  ballast ack high oven",
		Args:              arguments("give an alarm's code and subject, as in: ballast ack high oven; or neither, for all", 0, 2),
		ValidArgsFunction: a.completeAlarm(false),
	}, func(c *config.Config, args []string) (action.Action, error) {
		if len(args) == 0 {
			return action.AcknowledgeAll(), nil
		}
		return action.Acknowledge(c, args[0], args[1])
	})
}

func (a *app) shelveCommand() *cobra.Command {
	return a.actionCommand(&cobra.Command{
		Use: "shelve CODE SUBJECT DURATION", Short: "Silence an alarm of the process or of a sensor for a time",
		Long: "Take an alarm off the list, the events and the metrics for a time. A trip acts\n" +
			"all the same. The DURATION off puts the alarm back.",
		Example:           "  ballast shelve low oven 8h\n  ballast shelve sensor_stale oven/t3 72h\n  ballast shelve low oven off",
		Args:              arguments("give an alarm's code, its subject and a time, as in: ballast shelve low oven 8h", 3),
		ValidArgsFunction: a.completeAlarm(true),
	}, func(c *config.Config, args []string) (action.Action, error) {
		lasting, err := action.ParseDuration(args[2])
		if err != nil {
			return action.Action{}, err
		}
		return action.Shelve(c, args[0], args[1], lasting)
	})
}

func (a *app) completeAlarm(withSensors bool) cobra.CompletionFunc {
	return a.completeFrom(func(c *config.Config, args []string) []string {
		subjects := action.Alarms(c, withSensors)
		if len(args) == 1 {
			return subjects[args[0]]
		}
		return wordsAt(args, slices.Sorted(maps.Keys(subjects)))
	})
}

// wordsAt offers some words for the first argument only.
func wordsAt(args, words []string) []string {
	if len(args) > 0 {
		return nil
	}
	return words
}
