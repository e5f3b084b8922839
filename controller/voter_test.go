package controller

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

const primaries, withSpare spares.Set = 0b11101, 0b11110

type ballot struct {
	from   int
	active spares.Set
	output float64
}

// vote gives the voter some commands at the start of the next period. It returns
// the output, or NaN, and whether that took until the deadline.
func (b *bench) vote(ballots ...ballot) (output float64, waited bool) {
	b.period++
	now := b.group.StartOf(b.period)
	var d *Decision
	for _, c := range ballots {
		body := wire.Command{Active: c.active, Modes: []byte{0}, Outputs: []float64{c.output}}
		_ = b.voter.Receive(now, Message{Kind: KindCommand, From: c.from, Period: b.period, Body: body.Encode()})
		if d == nil {
			d = b.voter.Advance(now)
		}
	}
	if waited = d == nil; waited {
		d = b.voter.Advance(b.voter.Wake(now))
	}
	if d.Basis == NoQuorum {
		return math.NaN(), waited
	}
	return d.Outputs[0], waited
}

func TestVoter(t *testing.T) {
	none := math.NaN()
	for name, c := range map[string]struct {
		ballots []ballot
		want    float64
		waits   bool
	}{
		"t+1 alike, at once":             {[]ballot{{2, withSpare, 99}, {3, withSpare, 5}, {4, withSpare, 5}}, 5, false},
		"2t+1 differing, their median":   {[]ballot{{2, withSpare, 99}, {3, withSpare, 5}, {4, withSpare, 6}}, 6, true},
		"fewer, nothing":                 {[]ballot{{2, withSpare, 99}, {3, withSpare, 5}}, none, true},
		"a retired incarnation, no vote": {[]ballot{{0, primaries, 99}, {2, primaries, 99}, {3, withSpare, 5}, {4, withSpare, 5}}, 5, false},
		"a slot has one vote":            {[]ballot{{0, withSpare, 99}, {1, withSpare, 99}}, none, true},
		"a process has one vote":         {[]ballot{{2, withSpare, 99}, {2, withSpare, 99}}, none, true},
		"what is no number, no vote":     {[]ballot{{2, withSpare, math.Inf(1)}, {3, withSpare, math.Inf(1)}}, none, true},
		"never beyond the limits":        {[]ballot{{2, withSpare, 500}, {3, withSpare, 500}}, 100, false},
	} {
		b := newBench(t, oven(nil))
		b.vote(ballot{1, withSpare, 1}, ballot{2, withSpare, 1}, ballot{3, withSpare, 1})
		if got, waited := b.vote(c.ballots...); math.Float64bits(got) != math.Float64bits(c.want) || waited != c.waits {
			t.Errorf("%s: got %v, waited: %v", name, got, waited)
		}
	}
}

func TestANewVoterIsNotFooledByARetiredLiarAndAnActiveOne(t *testing.T) {
	b := newBench(t, oven(nil))
	got, _ := b.vote(ballot{0, primaries, 99}, ballot{2, primaries, 99}, ballot{1, withSpare, 5}, ballot{3, withSpare, 5}, ballot{4, withSpare, 5})
	near(t, "the output", got, 5, 0)
}

func TestARestartedVoterPrefersThoseItFollowedToAQuorumOfOthers(t *testing.T) {
	const spared, primary spares.Set = 0b1101010, 0b1010101
	liars := []ballot{{0, primary, 99}, {2, primary, 99}, {4, primary, 99}}
	for name, c := range map[string]struct {
		remembered spares.Set
		ballots    []ballot
		// want are the outputs of the first two periods.
		want string
	}{
		"the group is there":        {spared, append(liars, ballot{1, spared, 5}, ballot{3, spared, 5}, ballot{5, spared, 5}), "5 5"},
		"it has no memory":          {0, append(liars, ballot{1, spared, 5}, ballot{3, spared, 5}, ballot{5, spared, 5}), "99 99"},
		"its memory is out of date": {primary, append(liars[:2:2], ballot{1, spared, 5}, ballot{3, spared, 5}, ballot{5, spared, 5}), "NaN 5"},
	} {
		group, err := NewGroup(Config{Period: step, Tolerate: 1, Slots: [][]string{{"a", "b"}, {"c", "d"}, {"e", "f"}, {"g"}}, Loops: []Loop{oven(nil)}})
		if err != nil {
			t.Fatal(err)
		}
		b := &bench{group: group, period: somePeriod, voter: group.NewVoter(group.StartOf(somePeriod))}
		b.voter.Remember(group.StartOf(somePeriod), c.remembered)
		first, _ := b.vote(c.ballots...)
		second, _ := b.vote(c.ballots...)
		if got := fmt.Sprint(first, second); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestAnActuatorIsNotMovedToAHeldOutputThatWasNeverVoted(t *testing.T) {
	loop := oven(gains(4, 0, 0))
	loop.Output.Hold = 50 * step
	b := newBench(t, loop)
	b.run(5)
	b.rewrite = func(_ time.Time, m Message, to int) Message {
		if to < 0 {
			m.Body = ""
		}
		return m
	}
	b.readings[0] = 40
	b.run(2)
	clear(b.readings)
	b.run(5)
	b.rewrite = nil
	if sent := b.outputs(5); len(sent) > 0 || b.mode() != Holding {
		t.Errorf("it had 40, and got %v while %v", sent, b.mode())
	}
}

func TestOnlyControlTakesAnActuatorFromItsSafeValue(t *testing.T) {
	b := newBench(t, oven(gains(4, 0, 0)))
	b.run(5)
	b.rewrite = func(_ time.Time, m Message, to int) Message {
		if to < 0 {
			m.Body = ""
		}
		return m
	}
	b.run(10)
	clear(b.readings)
	b.run(3)
	b.rewrite = nil
	if output := b.run(1); b.replicas[2].View(b.period).Loops[0].Mode != Holding || b.mode() != Safe || output != 0 {
		t.Errorf("the replicas hold an output that it never had, and it is %v at %v", b.mode(), output)
	}
}
