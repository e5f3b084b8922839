package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/tools/tune"
)

const tuneHelp = `Fit a first-order model with dead time to a step test, show the fit, and
propose PID gains as a line to paste into a loop.

To record a test, hold the actuator still until the reading settles, step it,
and log the time, the actuator and the reading until it settles again. Any
number of steps will do, at any sampling. Columns are detected from the header,
and the result says which were taken. Other inputs that change during the test
are fitted as disturbances.

The exit status is 1 if the file holds no usable step response, and 2 if it
cannot be read.`

const tuneExamples = `  ballast tune step.csv
  ballast tune step.csv --input "Heater 2" --output "Temperature 2"
  ballast tune log.csv --time 1 --input 2 --output 4 --time-unit ms
  ballast tune log.csv --disturbance ambient
  ballast tune starts-at-the-step.csv --input-before 0
  ballast tune step.csv --json | jq -r '.gains[0].yaml'`

func tuneCommand() *cobra.Command {
	var (
		options     tune.Options
		inputBefore float64
		asJSON      bool
	)
	cmd := &cobra.Command{
		Use:     "tune FILE.csv",
		Short:   "Propose PID gains from a recorded step test",
		Long:    tuneHelp,
		Example: tuneExamples,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one CSV file with a step test, as in: ballast tune step.csv")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("input-before") {
				options.InputBefore = &inputBefore
			}
			report, err := tune.File(args[0], options)
			switch {
			case errors.Is(err, tune.ErrNoResponse):
				return failed(err)
			case err != nil:
				return err
			}
			return writeAnswer(cmd.OutOrStdout(), report, asJSON)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Time, "time", "", "`column` of the time, by name or by number from 1")
	flags.StringVar(&options.Input, "input", "", "`column` of the actuator that was stepped")
	flags.StringVar(&options.Output, "output", "", "`column` of the reading that responded")
	flags.StringArrayVar(&options.Disturbances, "disturbance", nil, "`column` of another input that moves the reading, or none; may be repeated")
	flags.Float64Var(&inputBefore, "input-before", 0, "`value` of the actuator before the first row, if the file starts at the step")
	flags.StringVar(&options.TimeUnit, "time-unit", "", "`unit` of the time column: ns, us, ms, s, min, h or d")
	flags.StringVar(&options.Decimal, "decimal", "", "decimal `mark`, where the file leaves it open: point or comma")
	flags.StringVar(&options.DateOrder, "date-order", "", "`order` of a date such as 01/02/2025: dmy or mdy")
	flags.BoolVar(&asJSON, "json", false, "print the result as one JSON object")
	return cmd
}
