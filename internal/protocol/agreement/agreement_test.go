package agreement

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/broadcast"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/protocol/rounds"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

const length = 100 * time.Millisecond

// process is an agreement with no sensors and no loops around it: its samples are one
// letter, and its control state is one number.
type process struct {
	*Agreement
	rounds   *rounds.Rounds
	samples  string
	words    []float64
	readings Readings
	outcome  Outcome
	sent     int
}

type group struct {
	schedule  *rounds.Schedule
	processes []*process // nil once crashed
	period    int64
}

func letter(l string) string { return strings.Repeat(l, wire.SampleSize) }

// newGroup gives the first slot a spare, which is process 1.
func newGroup(model string, kernel bool) *group {
	plan := faultmodel.PlanOf(model, 1, true)
	layout := spares.NewLayout(1, append([]int{2}, slices.Repeat([]int{1}, plan.Replicas(1)-1)...))
	c := &Config{Layout: layout, Plan: plan, Kernel: kernel, Sensors: 1, Words: 1, Rules: spares.Rules{AbsentPeriods: 3, ProbationPeriods: 50, LongestProbationPeriods: 50}}
	g := &group{schedule: &rounds.Schedule{Layout: layout, Period: length}, period: 17_000_000_000}
	for round := range plan.Rounds() {
		g.schedule.Deadlines = append(g.schedule.Deadlines, plan.Deadline(length, round))
	}
	for self := range layout.Processes() {
		p := &process{rounds: rounds.New(g.schedule, self), samples: letter(string(rune('a' + self))), words: []float64{1}}
		p.Agreement = New(c, self, p.rounds, func(samples string, _ int64) bool { return samples == letter("x") })
		g.processes = append(g.processes, p)
	}
	g.run(4)
	return g
}

func (g *group) run(periods int) {
	for range periods {
		g.period++
		for elapsed := time.Duration(0); elapsed < length; elapsed += time.Millisecond {
			now := g.schedule.StartOf(g.period).Add(elapsed)
			for _, p := range g.processes {
				for _, m := range p.step(now) {
					for _, peer := range g.processes {
						if peer != nil {
							_ = peer.rounds.Receive(now, m)
						}
					}
				}
			}
		}
	}
}

func (p *process) step(now time.Time) []wire.Message {
	if p == nil {
		return nil
	}
	switch change := p.rounds.Turn(now, p.Roster().Active, false); {
	case change == rounds.Overran:
		p.rounds.Finish()
	case change == rounds.Began:
		p.readings, p.outcome, p.sent = Readings{}, Outcome{}, 0
		p.Begin(now, p.samples, p.words, 0)
	case p.ReportDue():
		p.Report(p.words, "")
	}
	for p.Ready(now) {
		if readings, outcome := p.Hear(now); readings != nil {
			p.readings = *readings
		} else if outcome != nil {
			p.outcome = *outcome
			copy(p.words, outcome.Words)
			p.rounds.Finish()
		}
	}
	sent, _ := p.rounds.Outbox(now)
	p.sent += len(sent)
	return sent
}

func underEachProtocol(t *testing.T, test func(t *testing.T, g *group)) {
	t.Run("oral", func(t *testing.T) { test(t, newGroup("", false)) })
	t.Run("kernel", func(t *testing.T) { test(t, newGroup("", true)) })
	t.Run("relayed", func(t *testing.T) { test(t, newGroup("omission", false)) })
}

func TestAllSelectTheSamplesOfEachSlotsActiveReplica(t *testing.T) {
	underEachProtocol(t, func(t *testing.T, g *group) {
		want := []string{letter("a"), letter("c"), letter("d"), letter("e")}[:g.schedule.Layout.Slots]
		for self, p := range g.processes {
			if !slices.Equal(p.readings.Samples, want) || !p.readings.Quorum || !p.outcome.Agreed || p.outcome.Repaired {
				t.Errorf("process %d: %+v, %+v", self, p.readings, p.outcome)
			}
		}
	})
}

func TestAProcessWithAnotherStateIsGivenTheGroups(t *testing.T) {
	underEachProtocol(t, func(t *testing.T, g *group) {
		g.processes[2].words[0] = 99
		g.run(1)
		for self, p := range g.processes {
			if p.words[0] != 1 || p.outcome.Repaired != (self == 2) {
				t.Errorf("process %d has %v, from %+v", self, p.words, p.outcome)
			}
		}
	})
}

func TestASpareReplacesAPrimaryThatIsAbsentOrSendsFalseReadings(t *testing.T) {
	for offence, fail := range map[spares.Offence]func(*group){
		spares.Absent:        func(g *group) { g.processes[0] = nil },
		spares.FalseReadings: func(g *group) { g.processes[0].samples = letter("x") },
	} {
		underEachProtocol(t, func(t *testing.T, g *group) {
			fail(g)
			g.run(10)
			for _, p := range g.processes[1:] {
				if p.Roster().Standing(0).Out != offence || p.readings.Samples[0] != letter("b") || p.readings.Voting&0b11 != 0b10 {
					t.Errorf("%+v, and then %+v", p.Roster().Standing(0), p.readings)
				}
			}
		})
	}
}

func TestWithoutAQuorumNothingIsAgreed(t *testing.T) {
	underEachProtocol(t, func(t *testing.T, g *group) {
		g.processes[2], g.processes[3] = nil, nil
		if g.run(2); g.processes[0].readings.Quorum || g.processes[0].outcome.Agreed || g.processes[0].Current() {
			t.Errorf("%+v", g.processes[0])
		}
	})
}

func TestABystanderSendsItsReadingsAndNothingElse(t *testing.T) {
	g := newGroup("", true)
	if member, bystander := g.processes[0], g.processes[1]; member.sent != 4 || member.readings.Abstain || bystander.sent != 1 || !bystander.readings.Abstain {
		t.Errorf("the member sent %d messages, and the bystander %d", member.sent, bystander.sent)
	}
}

func TestANoteAboutNobodyIsMalformedWhateverTheMembersAre(t *testing.T) {
	g := newGroup("crash", false)
	p, now := g.processes[0], g.schedule.StartOf(g.period+1)
	p.step(now)
	p.protocol.(*relayed).batch.members = 1<<64 - 1
	frame := wire.Notes{Notes: []broadcast.Note{{General: 40, Word: broadcast.Ask}}}
	if err := p.rounds.Receive(now, wire.Message{From: 2, Period: g.period + 1, Body: frame.Encode()}); err != nil {
		t.Fatal(err)
	}
	p.step(now.Add(30 * time.Millisecond))
	if _, malformed := p.rounds.Outbox(now); malformed != 1 {
		t.Errorf("%d malformed", malformed)
	}
}
