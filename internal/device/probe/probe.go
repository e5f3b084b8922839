// Package probe shows what the sensors send, and what a replica would read from it.
package probe

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/sensors"
)

type probe struct {
	sensors    []config.Sensor
	staleAfter []time.Duration

	mu      sync.Mutex
	out     io.Writer
	tallies []tally
}

type tally struct {
	messages, readings int
	last               string
}

// Run prints each message until the context ends, and then a line for each
// sensor. It fails if it never reached the devices.
func Run(ctx context.Context, c *config.Config, kinds []device.Kind, out io.Writer, log zerolog.Logger) error {
	p := &probe{sensors: c.Sensors(), out: out}
	p.tallies = make([]tally, len(p.sensors))
	for _, loop := range c.Group.Loops {
		for _, sensor := range slices.Concat(loop.Measurement.Sensors, loop.Feedforward.Measurement.Sensors) {
			p.staleAfter = append(p.staleAfter, sensor.Checks.StaleAfter)
		}
	}
	for _, input := range c.Group.Inputs {
		for _, sensor := range input.Measurement.Sensors {
			p.staleAfter = append(p.staleAfter, sensor.Checks.StaleAfter)
		}
	}
	_, _ = fmt.Fprintf(out, "Listening to %s.\n", status.Count(len(p.sensors), "sensor"))
	var reading sync.WaitGroup
	failures := make([]error, len(kinds))
	for i, kind := range kinds {
		var source device.Source
		if source, failures[i] = kind.Source(c, maps.Collect(slices.All(p.sensors)), log); failures[i] == nil {
			reading.Go(func() { failures[i] = source.Read(ctx, p.show) })
		}
	}
	reading.Wait()
	if err := errors.Join(failures...); err != nil {
		return err
	}
	return p.sumUp()
}

func (p *probe) show(r device.Reading) {
	sensor, m, result := r.Sensor, r.Raw, r.Result
	p.mu.Lock()
	defer p.mu.Unlock()
	t, outcome := &p.tallies[sensor], "no reading: "+result.Cause
	switch age := m.At.Sub(result.At); {
	case result.Outcome == sensors.Read && age > p.staleAfter[sensor]:
		outcome = fmt.Sprintf("no reading: %v is %v old, and stale_after is %v", result.Value, age.Round(time.Second), p.staleAfter[sensor])
	case result.Outcome == sensors.Read:
		if outcome = fmt.Sprintf("reads %v", result.Value); p.sensors[sensor].Format.Binary != nil {
			outcome = "reads " + [...]string{"off", "on"}[int(result.Value)]
		}
		t.readings++
	case result.Outcome == sensors.Ignored && result.Cause == "":
		outcome = "ignored"
	case result.Outcome == sensors.Ignored:
		outcome = "ignored: " + result.Cause
	}
	if t.messages++; result.Outcome != sensors.Ignored || t.readings == 0 {
		t.last = outcome
	}
	retained := ""
	if m.Retained {
		retained = " (retained)"
	}
	_, _ = fmt.Fprintf(p.out, "%s  %s  %s%s  %s  ->  %s\n", m.At.Format(time.TimeOnly), p.sensors[sensor].Label(),
		device.Excerpt([]byte(m.Topic)), retained, device.Excerpt(m.Payload), outcome)
}

func (p *probe) sumUp() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	w := tabwriter.NewWriter(p.out, 0, 0, 2, ' ', 0)
	_, _ = fmt.Fprint(w, "\nSENSOR\tMESSAGES\tREADINGS\tLAST\n")
	for i, t := range p.tallies {
		if t.messages == 0 {
			t.last = "nothing on " + p.sensors[i].Format.Topic + "; check the topic, or listen for longer with --duration"
		}
		_, _ = fmt.Fprintf(w, "%s\t%d\t%d\t%s\n", p.sensors[i].Label(), t.messages, t.readings, t.last)
	}
	return w.Flush()
}
