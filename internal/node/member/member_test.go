package member_test

import (
	"crypto/ed25519"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/sensors"
)

type crowd struct {
	t        *testing.T
	replicas []*member.Replica
	voter    *member.Voter
	random   *rand.Rand
}

// The configuration has a cascade, a feedforward, a switch and a law of its own.
func newCrowd(t *testing.T, now time.Time, model string, kernel bool) *crowd {
	c, err := config.Load("../../config/testdata/v1-full.yaml", config.Laws{"mine": controller.OnOff{}})
	if err != nil {
		t.Fatal(err)
	}
	c.Group.FaultModel, c.Group.Kernel = model, kernel
	group, err := controller.NewGroup(c.Group)
	if err != nil {
		t.Fatal(err)
	}
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public := slices.Repeat([]ed25519.PublicKey{key.Public().(ed25519.PublicKey)}, len(c.IDs()))
	ring := wire.NewRing(wire.Keys{Shared: make([][]byte, len(c.Principals())), Signing: key, Public: public})
	all := &crowd{t: t, random: rand.New(rand.NewPCG(1, 0)), voter: member.NewVoter(group, wire.Identity{Self: len(c.IDs()), Ring: ring}, now)}
	for process := range c.IDs() {
		all.replicas = append(all.replicas, member.NewReplica(group, wire.Identity{Self: process, Ring: ring}))
	}
	return all
}

// step does with a replica all that a live process does.
func (c *crowd) step(r *member.Replica, now time.Time) {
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
			if _, err := json.Marshal([]any{r.View(s.Period), s, r.Sightings(nil)}); err != nil || len(r.Save(s.Period)) != 4 {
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
	t.Run("byzantine", func(t *testing.T) { corruptAtRandom(t, "", false, 20000) })
	t.Run("kernel", func(t *testing.T) { corruptAtRandom(t, "", true, 5000) })
	for _, model := range []string{"consistent-value", "consistent-omission", "timing", "overload", "crash", "signed"} {
		t.Run(model, func(t *testing.T) { corruptAtRandom(t, model, false, 5000) })
	}
}

func corruptAtRandom(t *testing.T, model string, kernel bool, steps int) {
	const period = 250 * time.Millisecond
	now := time.Unix(1_800_000_000, 0)
	c := newCrowd(t, now, model, kernel)
	for range steps {
		now = now.Add(period / 40)
		for _, r := range c.replicas {
			if c.random.IntN(60) == 0 {
				sabotage.Scramble(r.Replica, c.random)
			}
			if c.step(r, now); r.Wake(now).Sub(now) > period {
				t.Fatalf("it sleeps for %v", r.Wake(now).Sub(now))
			}
		}
		if c.random.IntN(60) == 0 {
			sabotage.Scramble(c.voter.Voter, c.random)
		}
		if d := c.voter.Advance(now); d != nil && !(d.Outputs[1] >= 0 && d.Outputs[1] <= 100) {
			t.Fatalf("%+v", d)
		}
	}
}
