package member

import (
	"encoding/json"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/wire"
	"github.com/ballast-control/ballast/sensors"
)

type crowd struct {
	t        *testing.T
	replicas []*Replica
	voter    *Voter
	random   *rand.Rand
}

// The configuration has a cascade, a feedforward, a switch and a law of its own.
func newCrowd(t *testing.T, now time.Time) *crowd {
	c, err := config.Load("../config/testdata/v1-full.yaml", config.Laws{"mine": controller.OnOff{}})
	if err != nil {
		t.Fatal(err)
	}
	group, err := controller.NewGroup(c.Group)
	if err != nil {
		t.Fatal(err)
	}
	ring := wire.NewRing(wire.Keys{Shared: make([][]byte, len(c.Principals()))})
	all := &crowd{t: t, random: rand.New(rand.NewPCG(1, 0)), voter: NewVoter(group, wire.Identity{Self: len(c.IDs()), Ring: ring}, now)}
	for process := range c.IDs() {
		all.replicas = append(all.replicas, NewReplica(group, wire.Identity{Self: process, Ring: ring}, 1))
	}
	return all
}

// step does with a replica all that a live process does.
func (c *crowd) step(r *Replica, now time.Time) {
	r.Sense(now, c.random.IntN(7), sensors.Result{Outcome: sensors.Read, Value: 20, At: now})
	for steps := 0; !r.Wake(now).After(now) || steps == 0; steps++ {
		packets, effects := r.Step(now)
		for _, packet := range packets {
			_ = c.voter.Deliver(now, packet.Frame)
			for _, other := range c.replicas {
				_ = other.Deliver(now, packet.Frame)
			}
		}
		if s := effects.Ended; s != nil {
			if _, err := json.Marshal([]any{r.View(s.Period), s}); err != nil || len(r.Save(s.Period)) != 4 {
				c.t.Fatal(err)
			}
			for _, change := range s.Changes {
				if change.Process < 0 || change.Process >= len(c.replicas) {
					c.t.Fatalf("%+v", change)
				}
			}
		}
		if steps > 10 {
			c.t.Fatal("it is always due")
		}
	}
}

func TestNoCorruptionAtAnyStepCrashesHangsOrYieldsNonsense(t *testing.T) {
	const period = 250 * time.Millisecond
	now := time.Unix(1_800_000_000, 0)
	c := newCrowd(t, now)
	for range 20000 {
		now = now.Add(period / 40)
		for _, r := range c.replicas {
			if c.random.IntN(60) == 0 {
				fault.Scramble(r.Replica, c.random)
			}
			if c.step(r, now); r.Wake(now).Sub(now) > period {
				t.Fatalf("it sleeps for %v", r.Wake(now).Sub(now))
			}
		}
		if c.random.IntN(60) == 0 {
			fault.Scramble(c.voter.Voter, c.random)
		}
		if d := c.voter.Advance(now); d != nil && !(d.Outputs[1] >= 0 && d.Outputs[1] <= 100) {
			t.Fatalf("%+v", d)
		}
	}
}
