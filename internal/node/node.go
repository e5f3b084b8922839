// Package node runs a replica or a voter as a process: real clock, real brokers.
//
// The state machine waits for nothing but frames and its timer. Telemetry, the
// disk and the actuators each have a goroutine, behind a short queue that drops
// rather than waits, so that none of them can delay control.
package node

import (
	"context"
	"os"
	"runtime"
	"runtime/metrics"
	"time"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/device"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/node/site"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
	"github.com/ballast-control/ballast/internal/version"
)

// Options say what a process is made of, beyond its configuration.
type Options struct {
	// Devices are the kinds of device that it can reach.
	Devices []device.Kind
	// Narrate has it log what happens to the whole group, which a supervisor does otherwise.
	Narrate bool
	// Injector, if set, returns what makes a replica fail on request.
	Injector func(*member.Replica) Injector
	// VoterInjector is the same for a voter.
	VoterInjector func(*member.Voter) Injector
}

// Injector causes the faults that an operator asks for, to try a group out.
type Injector interface {
	// Request takes an authenticated message from the operator.
	Request(m wire.Message)
	// Apply runs before each step, and returns the clock's error and the faults in force.
	Apply(now time.Time) (ahead time.Duration, kinds []fault.Kind)
}

// subscribeToInjections passes the operator's requests to an injector, between steps.
func subscribeToInjections(s *site.Site, bus *site.Connection, events *eventLoop, injector Injector) error {
	const maxInjection = 8 << 10
	codec := wire.NewCodec(s.Identity)
	return bus.Subscribe(natsbus.Injections, []string{config.MonitorID}, maxInjection, func(_ int, frame []byte) {
		events.input(func(time.Time) bool {
			if m, err := codec.Open(frame); err == nil {
				injector.Request(m)
			}
			return false
		})
	})
}

// mailbox passes the latest value from one goroutine to another.
type mailbox[T any] chan T

func newMailbox[T any]() mailbox[T] { return make(mailbox[T], 1) }

// put never blocks. Its calls must not overlap.
func (m mailbox[T]) put(value T) {
	select {
	case <-m:
	default:
	}
	m <- value
}

// keepReporting sends each report as it comes and, where periods are long, again
// now and then, so that a new watcher need not wait for the next.
func keepReporting[T any](ctx context.Context, period time.Duration, reports <-chan T, send func(T)) {
	var again <-chan time.Time
	var last T
	for {
		select {
		case <-ctx.Done():
			return
		case last = <-reports:
		case <-again:
		}
		if send(last); period > status.RepeatEvery {
			again = time.After(status.RepeatEvery)
		}
	}
}

func text(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// vitals returns what any process reports of itself.
func vitals(s *site.Site, c *site.Connection, drops wire.Drops, mqtt error) status.Vitals {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	v := status.Vitals{
		PID: os.Getpid(), Build: version.Build(), Settings: s.Group.Config().Settings, KeyGeneration: s.KeyGeneration(),
		Goroutines: runtime.NumGoroutine(), HeapBytes: heap[0].Value.Uint64(), Drops: drops, MQTT: text(mqtt), Unreachable: c.Unreachable(),
	}
	v.Drops.Excess, v.Muted = c.Overload()
	return v
}
