package controller

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/overrides"
	"github.com/ballast-control/ballast/sensors"
)

const step = 100 * time.Millisecond

var (
	rootKey  = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	operator = overrides.Certify(rootKey, 0, rootKey)
)

// bench is a group on a perfect network, with readings set by hand.
type bench struct {
	t        *testing.T
	group    *Group
	replicas []*Replica // nil while down
	voter    *Voter
	period   int64
	// readings are by sensor. A sensor without one is silent.
	readings map[int]float64
	record   overrides.Record
	// offered is what each process has on its disk.
	offered []string
	// disks hold each process's last checkpoint, and saves counts those of process 2.
	disks []*Checkpoint
	saves int
	// drops says which messages are lost.
	drops func(m Message, to int) bool
	// rewrite, if set, may change each message on its way to one process, or to the voter as -1.
	rewrite   func(now time.Time, m Message, to int) Message
	commands  []string
	summaries []Summary
	decision  Decision
}

func gains(kp, ti, td float64) Gains { return Gains{{"kp", kp}, {"ti", ti}, {"td", td}} }

func oven(g Gains) Loop {
	return Loop{
		Name: "oven", Setpoint: Constant(60), Law: PID{}, Gains: g, Measurement: probes("t"),
		Output: Output{Min: 0, Max: 100, Safe: 0, Hold: 5 * step},
	}
}

func probes(name string) Measurement {
	return Measurement{Sensors: []Sensor{{Name: name, Checks: sensors.Checks{StaleAfter: 3 * step}}}}
}

// newBench has processes 0 and 1 in the first slot, and 2, 3 and 4 in the others.
func newBench(t *testing.T, loops ...Loop) *bench {
	t.Helper()
	return newBenchOf(t, "", [][]string{{"r1", "r1-s1"}, {"r2"}, {"r3"}, {"r4"}}, loops...)
}

func newBenchOf(t *testing.T, model string, slots [][]string, loops ...Loop) *bench {
	t.Helper()
	group, err := NewGroup(Config{
		Period: step, Tolerate: 1, FaultModel: model, Slots: slots, Loops: loops,
		OperatorKey: rootKey.Public().(ed25519.PublicKey),
	})
	if err != nil {
		t.Fatal(err)
	}
	n := group.layout.Processes()
	b := &bench{t: t, group: group, period: 17_000_000_000, readings: map[int]float64{0: 50}, offered: make([]string, n), disks: make([]*Checkpoint, n)}
	b.voter, b.replicas = group.NewVoter(group.StartOf(b.period)), make([]*Replica, n)
	for p := range n {
		b.restart(p)
	}
	return b
}

func (b *bench) restart(processes ...int) {
	for _, p := range processes {
		b.replicas[p] = b.group.NewReplica(p)
		b.replicas[p].SignWith(pen(p))
	}
}

// pen is a Signer that nobody here tries to forge.
type pen int

func (p pen) Sign(period int64, text []byte) []byte {
	return fmt.Appendf(nil, "%d %d %s", p, period, text)
}

func (pen) Verify(period int64, signer int, text, signature []byte) bool {
	return bytes.Equal(pen(signer).Sign(period, text), signature)
}

func (b *bench) stop(processes ...int) {
	for _, p := range processes {
		b.replicas[p] = nil
	}
}

// run plays some periods, and returns the last output of the last loop.
func (b *bench) run(periods int) float64 {
	for range periods {
		b.period++
		b.commands, b.summaries = make([]string, len(b.replicas)), make([]Summary, len(b.replicas))
		start := b.group.StartOf(b.period)
		for sensor, value := range b.readings {
			for _, r := range b.replicas {
				if r != nil {
					r.Sense(start.Add(-1), sensor, sensors.Result{Outcome: sensors.Read, Value: value, At: start.Add(-1)})
				}
			}
		}
		for now := start; now.Before(start.Add(step)); now = now.Add(step / 20) {
			for b.exchange(now) {
			}
			if d := b.voter.Advance(now); d != nil {
				b.decision = *d.Clone()
				b.announce(now)
			}
		}
	}
	return b.decision.Outputs[len(b.decision.Outputs)-1]
}

func (b *bench) announce(now time.Time) {
	for _, r := range b.replicas {
		if m, ok := b.voter.Announcement(now); ok && r != nil {
			_ = r.Receive(now, m)
		}
	}
}

// corrupt overwrites the first word of the first loop's law.
func (b *bench) corrupt(process int, value float64) {
	b.replicas[process].loops.words[loopWords] = value
}

// forge does the same, and puts the check word right.
func (b *bench) forge(process int, value float64) {
	b.corrupt(process, value)
	b.replicas[process].seal.Set()
}

// reboot restarts processes from their checkpoints.
func (b *bench) reboot(processes ...int) {
	b.restart(processes...)
	for _, p := range processes {
		b.replicas[p].Restart(b.group.StartOf(b.period+1), b.disks[p])
	}
}

func (b *bench) exchange(now time.Time) (busy bool) {
	for from, r := range b.replicas {
		if r == nil {
			continue
		}
		r.Offer(b.offered[from])
		effects := r.Advance(now)
		if effects.Save {
			if b.disks[from] = r.Checkpoint(); from == 2 {
				b.saves++
			}
		}
		if effects.Corrupted && b.disks[from] != nil {
			r.Recover(now, b.disks[from])
		}
		busy = busy || !r.Wake(now).After(now)
		if effects.Ended != nil {
			b.summaries[from], busy = *effects.Ended, true
		}
		for _, m := range effects.Send {
			if busy = true; m.Kind == KindCommand {
				b.commands[from] = m.Body
				_ = b.voter.Receive(now, b.carry(now, m, -1))
				continue
			}
			for to, other := range b.replicas {
				if other != nil && to != from && (b.drops == nil || !b.drops(m, to)) {
					_ = other.Receive(now, b.carry(now, m, to))
				}
			}
		}
	}
	return busy
}

func (b *bench) carry(now time.Time, m Message, to int) Message {
	if b.rewrite == nil {
		return m
	}
	return b.rewrite(now, m, to)
}

// override signs a change to a loop, and gives it to the processes named, or to all.
func (b *bench) override(loop string, override overrides.Loop, to ...int) {
	b.record.Revision++
	override.Revision = b.record.Revision
	b.record.Loops = map[string]overrides.Loop{loop: override}
	signed, err := operator.Sign(b.record)
	if err != nil {
		b.t.Fatal(err)
	}
	for p := range b.offered {
		if len(to) == 0 || slices.Contains(to, p) {
			b.offered[p] = signed
		}
	}
}

func (b *bench) mode() Mode { return b.decision.Modes[len(b.decision.Modes)-1] }

func (b *bench) identical() bool {
	var states []uint64
	for p, s := range b.summaries {
		if b.replicas[p] != nil {
			states = append(states, s.State)
		}
	}
	return len(slices.Compact(states)) == 1 && states[0] != 0
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(got >= want-within && got <= want+within) {
		t.Fatalf("%s is %v, want %v ± %v", what, got, want, within)
	}
}
