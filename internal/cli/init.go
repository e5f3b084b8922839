package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
)

func (a *app) initCommand() *cobra.Command {
	var (
		starter config.Starter
		force   bool
	)
	cmd := &cobra.Command{
		Use: "init [FILE]", Short: "Write a configuration to start from", Args: cobra.MaximumNArgs(1),
		Long: "Write a commented configuration for three probes and a heater, or for the topics given.",
		Example: `  ballast init
  ballast init --mqtt tcp://broker.local:1883 --actuator cmnd/heater/Dimmer \
      --sensor tele/oven/SENSOR=DS18B20.Temperature --sensor oven/t2 --sensor oven/t3`,
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 1 {
				a.file = args[0]
			}
			text, err := starter.Text(a.file)
			if err != nil {
				return err
			}
			if err := create(a.file, text, force); err != nil {
				return err
			}
			flag := ""
			if a.file != defaultFile {
				flag = " -c " + a.file
			}
			a.printf("Wrote %s. Put in your broker, topics and safe value, then:\n\n", a.file)
			steps := [][2]string{{"check", "is the file right?"}, {"probe", "are the sensors read?"}, {"up", "run it"}}
			if starter.Broker == "" {
				steps[1], steps[2] = [2]string{"up", "run it, and with it the broker"}, [2]string{"probe", "in another terminal: are the sensors read?"}
			}
			for _, step := range steps {
				a.printf("  ballast %-*s  # %s\n", len("check"+flag), step[0]+flag, step[1])
			}
			a.printf("\nWith no devices at hand, `ballast plant --model heater%s` plays them.\n", flag)
			return nil
		},
	}
	a.addFileFlag(cmd)
	cmd.Flags().StringVar(&starter.Broker, "mqtt", "", "your MQTT broker's `URL`; without it, one is embedded")
	cmd.Flags().StringArrayVar(&starter.Sensors, "sensor", nil, "a sensor's `topic`, or TOPIC=PATH for a JSON payload; may be repeated")
	cmd.Flags().StringVar(&starter.Actuator, "actuator", "oven/heater", "the actuator's `topic`")
	cmd.Flags().Float64Var(&starter.Setpoint, "setpoint", 60, "the setpoint")
	cmd.Flags().StringVar(&starter.FaultModel, "fault-model", faultmodel.Default, "the fault `model`; signed takes three replicas, not four")
	_ = cmd.RegisterFlagCompletionFunc("fault-model", cobra.FixedCompletions(faultmodel.Names(), cobra.ShellCompDirectiveNoFileComp))
	cmd.Flags().BoolVar(&force, "force", false, "overwrite the file if it exists")
	return cmd
}

func create(path, text string, overwrite bool) error {
	mode := os.O_WRONLY | os.O_CREATE | os.O_EXCL
	if overwrite {
		mode = os.O_WRONLY | os.O_CREATE | os.O_TRUNC
	}
	file, err := os.OpenFile(path, mode, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is left as it is; name another file, or give --force", path)
	} else if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	return failed(errors.Join(err, file.Close()))
}
