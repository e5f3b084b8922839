package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/tools/sizing"
	"github.com/ballast-control/ballast/internal/tools/sizing/pipeline"
)

const sizeHelp = `Work out what a group needs under each fault model: replicas, rounds, messages
and the shortest period, and the mixes of faults that its agreement masks. Give
the faults to tolerate, the size of the group, or both.

With --mttf or --failure-rate, also work out availability and mean time to
failure, with and without spares.

A time has a unit: ns, us, ms, s, m, h, d, w or y. A rate is a count per time,
such as 2/y or 1e-4/h.`

const sizeExamples = `  ballast size
  ballast size --tolerate 2 --delay 2ms --skew 500us
  ballast size --replicas 6 --fault-model byzantine
  ballast size --mttf 1y --mttr 8h --spares 1
  ballast size --failure-rate 1e-4/h --repair-rate 1/d --json`

const pipelineHelp = `Work out the mean response time of a chain of stages, each of three processors
with a voter before each, by chapter 5 of Ezhilchelvan's thesis, and simulate it.
In model 0 a processor that fails stays so; in model 1 it is repaired.

A time is a mean. It is in seconds, unless it has a unit such as ms or h.`

const pipelineExamples = `  ballast size pipeline
  ballast size pipeline --model 0 --stages 5 --up-time 15000
  ballast size pipeline --model 1 --up-time 1000 --down-time 10 --json
  ballast size pipeline --arrival-interval 100ms --service-time 20ms --transit-time 1ms \
      --vote-time 1ms --up-time 30d --down-time 1h --jobs 0`

// sizeFlags are those of `size`. Times are in seconds.
type sizeFlags struct {
	tolerate, replicas, spares          int
	model                               string
	delay, skew, mttf, mttr, switchover float64
}

func (a *app) sizeCommand() *cobra.Command {
	var f sizeFlags
	cmd := a.calculator(&cobra.Command{
		Use: "size", Short: "Work out the replicas, period and availability that you need",
		Long: sizeHelp, Example: sizeExamples,
	}, func(cmd *cobra.Command) (answer, error) {
		question, err := f.question(cmd.Flags().Changed)
		if err != nil {
			return nil, err
		}
		return sizing.Answer(cmd.Context(), question)
	})
	flags := cmd.Flags()
	flags.IntVarP(&f.tolerate, "tolerate", "t", 0, "`number` of faulty replicas to tolerate (default 1, or the most that --replicas can)")
	flags.IntVarP(&f.replicas, "replicas", "n", 0, "`number` of replicas, without spares (default the fewest for each model)")
	flags.StringVar(&f.model, "fault-model", "", "`name` of the only model to show")
	_ = cmd.RegisterFlagCompletionFunc("fault-model", cobra.FixedCompletions(faultmodel.Names(), cobra.ShellCompDirectiveNoFileComp))
	flags.Var(newTimeFlag(&f.delay, sizing.ParseTime, "15ms"), "delay", "longest `time` for a replica to wake and its message to arrive")
	flags.Var(newTimeFlag(&f.skew, sizing.ParseTime, "5ms"), "skew", "longest `time` by which two healthy clocks differ")
	flags.Var(newTimeFlag(&f.mttf, sizing.ParseTime, ""), "mttf", "mean `time` until one process fails")
	flags.Var(newTimeFlag(&f.mttf, sizing.ParseRate, ""), "failure-rate", "`rate` at which one process fails, instead of --mttf")
	flags.Var(newTimeFlag(&f.mttr, sizing.ParseTime, ""), "mttr", "mean `time` to repair one process (default no repair)")
	flags.Var(newTimeFlag(&f.mttr, sizing.ParseRate, ""), "repair-rate", "`rate` at which one process is repaired, instead of --mttr")
	flags.IntVar(&f.spares, "spares", 1, "`number` of spares for each slot, to compare with none")
	flags.Var(newTimeFlag(&f.switchover, sizing.ParseTime, "500ms"), "switchover", "mean `time` until a spare has taken over")
	cmd.AddCommand(a.pipelineCommand())
	return cmd
}

func (f *sizeFlags) question(given func(flag string) bool) (sizing.Question, error) {
	// The cap keeps the conversion in range, and is far above what a question may have.
	duration := func(seconds float64) time.Duration { return time.Duration(math.Round(min(seconds, sizing.Year) * 1e9)) }
	q := sizing.Question{Model: f.model, Delay: duration(f.delay), Skew: duration(f.skew)}
	if given("tolerate") {
		q.Tolerate = &f.tolerate
	}
	if given("replicas") {
		q.Replicas = &f.replicas
	}
	for _, pair := range [][2]string{{"mttf", "failure-rate"}, {"mttr", "repair-rate"}} {
		if given(pair[0]) && given(pair[1]) {
			return q, fmt.Errorf("--%s and --%s set the same thing; give one of them", pair[0], pair[1])
		}
	}
	if !given("mttf") && !given("failure-rate") {
		for _, flag := range []string{"mttr", "repair-rate", "spares", "switchover"} {
			if given(flag) {
				return q, fmt.Errorf("--%s is for availability, which needs --mttf or --failure-rate too", flag)
			}
		}
		return q, nil
	}
	if f.spares == 0 && given("switchover") {
		return q, errors.New("--switchover is the time for a spare to take over, and --spares 0 leaves none")
	}
	q.Failures = &sizing.Failures{MTTF: f.mttf, Switchover: f.switchover, Spares: f.spares}
	if given("mttr") || given("repair-rate") {
		q.Failures.MTTR = &f.mttr
	}
	return q, nil
}

func (a *app) pipelineCommand() *cobra.Command {
	var (
		p      pipeline.Pipeline
		effort pipeline.Effort
		only   int
	)
	cmd := a.calculator(&cobra.Command{
		Use: "pipeline", Short: "Work out and simulate the response time of triplicated stages",
		Long: pipelineHelp, Example: pipelineExamples,
	}, func(cmd *cobra.Command) (answer, error) {
		given, models := cmd.Flags().Changed, []pipeline.Model{pipeline.Model(only)}
		switch {
		case given("mission-time") && p.Mission == 0:
			return nil, errors.New("--mission-time must be above zero; leave it out to run until the pipeline breaks down")
		case !given("model"):
			models = []pipeline.Model{pipeline.NoRepair, pipeline.Repair}
		case models[0] == pipeline.NoRepair && given("down-time"):
			return nil, errors.New("--down-time is for --model 1; in model 0 nothing is repaired")
		case models[0] == pipeline.Repair && given("mission-time"):
			return nil, errors.New("--mission-time is for --model 0; model 1 is about the long run")
		}
		return pipeline.Evaluate(cmd.Context(), p, effort, models...)
	})
	flags := cmd.Flags()
	flags.IntVar(&only, "model", 0, "`number` of the only model to show: 0 without repair, or 1 with (default both)")
	flags.IntVar(&p.Stages, "stages", 5, "`number` of stages")
	flags.Var(newTimeFlag(&p.Interval, sizing.ParseSeconds, "2"), "arrival-interval", "`time` between jobs")
	flags.Var(newTimeFlag(&p.Service, sizing.ParseSeconds, "1"), "service-time", "`time` that a processor works on a job")
	flags.Var(newTimeFlag(&p.Transit, sizing.ParseSeconds, "2"), "transit-time", "`time` for a message from one stage to the next")
	flags.Var(newTimeFlag(&p.Vote, sizing.ParseSeconds, "0"), "vote-time", "`time` that a vote takes (default 0)")
	flags.Var(newTimeFlag(&p.Up, sizing.ParseSeconds, "1000"), "up-time", "`time` until a processor fails")
	flags.Var(newTimeFlag(&p.Down, sizing.ParseSeconds, "50"), "down-time", "`time` to repair a processor, in model 1")
	flags.Var(newTimeFlag(&p.Mission, sizing.ParseSeconds, ""), "mission-time", "fixed `time` after which model 0 stops (default when it breaks down)")
	flags.IntVar(&effort.Jobs, "jobs", 100_000, "`number` of jobs to simulate for each model, or 0 for the analysis alone")
	flags.Uint64Var(&effort.Seed, "seed", 1, "the simulation's `seed`; equal seeds give equal results")
	return cmd
}

// answer is a report that also encodes as JSON.
type answer interface{ Text() string }

func writeAnswer(out io.Writer, report answer, asJSON bool) error {
	if asJSON {
		return failed(writeJSON(out, report))
	}
	_, err := io.WriteString(out, report.Text())
	return failed(err)
}

// calculator gives a command the --json flag, and prints what it works out.
func (a *app) calculator(cmd *cobra.Command, work func(*cobra.Command) (answer, error)) *cobra.Command {
	cmd.Flags().SortFlags = false
	asJSON := cmd.Flags().Bool("json", false, "print the result as one JSON object")
	cmd.Args, cmd.ValidArgsFunction = noArguments, cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		report, err := work(cmd)
		switch {
		case errors.Is(err, context.Canceled):
			return failed(errors.New("stopped before the answer was ready"))
		case err != nil:
			return err
		}
		return writeAnswer(a.out, report, *asJSON)
	}
	return cmd
}

// timeFlag is a flag that holds seconds. A duration flag knows no days or years.
type timeFlag struct {
	seconds *float64
	parse   func(string) (float64, error)
	text    string
}

func newTimeFlag(seconds *float64, parse func(string) (float64, error), initial string) *timeFlag {
	f := &timeFlag{seconds: seconds, parse: parse}
	_ = f.Set(initial) // An empty text is refused, which leaves zero.
	return f
}

func (f *timeFlag) Set(text string) (err error) {
	f.text = text
	*f.seconds, err = f.parse(text)
	return err
}

func (f *timeFlag) String() string { return f.text }

func (f *timeFlag) Type() string { return "time" }
