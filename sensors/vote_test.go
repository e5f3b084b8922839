package sensors

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"
)

// panel is a Voting with its state, and a period of a second.
type panel struct {
	Voting
	state   []float64
	samples []Sample
	period  int64
}

// In a step, a sensor given silence sends nothing, and one given garbage no number.
var silence, garbage = math.Inf(1), math.Inf(-1)

func newPanel(count int, checks Checks, choice Choice) *panel {
	checks.StaleAfter = 10 * time.Second
	p := &panel{Voting: Voting{Sensors: slices.Repeat([]Checks{checks}, count), MaxDeviation: 2, Choice: choice, Period: time.Second}, period: 1000}
	p.state, p.samples = make([]float64, p.StateSize()), make([]Sample, count)
	return p
}

// send gives the same readings in each of some periods, and returns the last value or NaN.
func (p *panel) send(periods int, readings ...float64) (value float64) {
	for range periods {
		p.period++
		for i, reading := range readings {
			if reading == garbage {
				p.samples[i] = Sample{Kind: Unreadable, Period: p.period}
			} else if reading != silence {
				p.samples[i] = Sample{Kind: Read, Value: reading, Period: p.period}
			}
		}
		var ok bool
		if value, ok = p.Step(p.state, p.samples, p.period); !ok {
			value = math.NaN()
		}
	}
	return value
}

func (p *panel) conditions() (all []Condition) {
	for i := range p.Sensors {
		c, _, _ := p.Status(p.state, i, p.period)
		all = append(all, c)
	}
	return all
}

type votingStep struct {
	periods  int
	readings []float64
	value    float64
	want     []Condition
}

func (p *panel) play(t *testing.T, steps []votingStep) {
	t.Helper()
	for i, step := range steps {
		got := p.send(step.periods, step.readings...)
		if (got != step.value && (!math.IsNaN(got) || !math.IsNaN(step.value))) || !slices.Equal(p.conditions(), step.want) {
			t.Fatalf("step %d: got %v %v, want %v %v", i, got, p.conditions(), step.value, step.want)
		}
	}
}

func TestThreeSensorsDegradeToTwoToOneToNoneAndComeBack(t *testing.T) {
	newPanel(3, Checks{}, Mean).play(t, []votingStep{
		{1, []float64{60, 61, 60.25}, 60.25, []Condition{Good, Good, Good}},
		{10, []float64{60, 61, silence}, 60.25, []Condition{Good, Good, Good}},
		{1, []float64{60, 61, silence}, 60.5, []Condition{Good, Good, Silent}},
		{1, []float64{60, garbage, silence}, 60, []Condition{Good, NotANumber, Silent}},
		{11, []float64{silence, garbage, silence}, math.NaN(), []Condition{Silent, NotANumber, Silent}},
		{1, []float64{silence, garbage, 0}, 0, []Condition{Silent, NotANumber, Good}},
		{1, []float64{1, 0.5, 0}, 0.5, []Condition{Good, Good, Good}},
	})
}

func TestADeviantIsFlaggedWithHysteresisAndNotTrustedAlone(t *testing.T) {
	newPanel(3, Checks{}, Mean).play(t, []votingStep{
		{5, []float64{60, 61, 60}, 60, []Condition{Good, Good, Good}},
		{2, []float64{60, 61, 122}, 61, []Condition{Good, Good, Good}},
		{1, []float64{60, 61, 60}, 60, []Condition{Good, Good, Good}},
		{3, []float64{60, 61, 122}, 60.5, []Condition{Good, Good, Outvoted}},
		// It has no casting vote between the other two.
		{3, []float64{60, 70, 122}, 65, []Condition{Disputed, Disputed, Outvoted}},
		{12, []float64{silence, silence, 122}, math.NaN(), []Condition{Silent, Silent, Outvoted}},
		{5, []float64{60, 60, 61.9}, 60, []Condition{Good, Good, Outvoted}},
		{2, []float64{60, 60, 61}, 60, []Condition{Good, Good, Outvoted}},
		{1, []float64{60, 60, 61}, 60, []Condition{Good, Good, Good}},
	})
}

func TestASensorThatReportsOnlyOnChangeIsFlaggedToo(t *testing.T) {
	newPanel(3, Checks{}, Mean).play(t, []votingStep{
		{5, []float64{60, 60, 60}, 60, []Condition{Good, Good, Good}},
		{1, []float64{60, 60, 122}, 60, []Condition{Good, Good, Good}},
		{5, []float64{60, 60, silence}, 60, []Condition{Good, Good, Outvoted}},
	})
}

func TestTwoThatDifferRaiseAnAlarmAndFollowTheChoice(t *testing.T) {
	for choice, want := range map[Choice]float64{Mean: 65, High: 70, Low: 60} {
		newPanel(2, Checks{}, choice).play(t, []votingStep{
			{1, []float64{60, 61}, 60.5, []Condition{Good, Good}},
			{3, []float64{60, 70}, want, []Condition{Disputed, Disputed}},
			{3, []float64{60, 61}, 60.5, []Condition{Good, Good}},
		})
	}
}

func TestOneSpikeOutOfRangeIsRiddenThrough(t *testing.T) {
	newPanel(1, Checks{Range: []float64{-50, 300}}, Mean).play(t, []votingStep{
		{1, []float64{-127}, math.NaN(), []Condition{OutOfRange}},
		{1, []float64{60}, 60, []Condition{Good}},
		{2, []float64{-127}, 60, []Condition{Good}},
		{1, []float64{-127}, math.NaN(), []Condition{OutOfRange}},
		{2, []float64{61}, math.NaN(), []Condition{OutOfRange}},
		{1, []float64{300}, 300, []Condition{Good}},
	})
}

func TestTheRateCheckDropsASpikeAndAcceptsARealStep(t *testing.T) {
	newPanel(1, Checks{MaxRate: 1}, Mean).play(t, []votingStep{
		{2, []float64{60}, 60, []Condition{Good}},
		{1, []float64{85}, 60, []Condition{Good}},
		{1, []float64{61}, 61, []Condition{Good}},
		{2, []float64{20}, 20, []Condition{Good}},
		{1, []float64{90}, 20, []Condition{Good}},
		{1, []float64{-40}, 20, []Condition{Good}},
		{1, []float64{150}, math.NaN(), []Condition{TooFast}},
	})
}

func TestVotingRecoversFromAnyState(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 3000 {
		p := newPanel(3, Checks{Range: []float64{0, 100}, MaxRate: 1}, Mean)
		for i := range p.state {
			p.state[i] = []float64{float64(random.IntN(8)), float64(990 + random.IntN(20)), math.Float64frombits(random.Uint64()), math.NaN()}[random.IntN(4)]
		}
		p.play(t, []votingStep{{8, []float64{60, 60.5, 61}, 60.5, []Condition{Good, Good, Good}}})
	}
}

func TestVerdictsThatLeaveALoopWithoutAnySensorAreDropped(t *testing.T) {
	for count := 1; count <= 3; count++ {
		p := newPanel(count, Checks{}, Mean)
		for i := range count {
			p.Remember(p.state, i, Memory{Checked: Verdict{Condition: OutOfRange}, Compared: Verdict{Condition: Outvoted}})
		}
		if value := p.send(1, []float64{20, 20, 20}[:count]...); value != 20 {
			t.Errorf("%d sensors give %v, and are %v", count, value, p.conditions())
		}
	}
}

func TestTLiarsCannotMoveASensorOutsideWhatHealthyReplicasRead(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for range 20000 {
		tolerate := 1 + random.IntN(3)
		var samples []Sample
		for range 2*tolerate + 1 {
			samples = append(samples, []Sample{{Read, 60, 99}, {Read, 61, 100}, {Read, 60.5, 100}, {Unreadable, 0, 100}, {}}[random.IntN(5)])
		}
		lie := []Sample{{Read, -500, 101}, {Read, 500, 1}, {Offline, 0, 101}}[random.IntN(3)]
		fused, _ := Fuse(append(samples, slices.Repeat([]Sample{lie}, tolerate)...), 3*tolerate+1, tolerate)
		if fused.Kind == Offline || fused.Kind == Read && (fused.Value < 60 || fused.Value > 61 || fused.Period < 99 || fused.Period > 100) {
			t.Fatalf("%v and %v gave %v", samples, lie, fused)
		}
	}
}

func TestAReportThatTwoSlotsDatedToDifferentPeriodsIsVouchedFor(t *testing.T) {
	for readers := 3; readers <= 4; readers++ {
		if fused, vouched := Fuse([]Sample{{Read, 60, 100}, {Read, 60, 99}, {}}, readers, 1); fused != (Sample{Read, 60, 99}) || !vouched {
			t.Errorf("of %d readers: got %v, %v", readers, fused, vouched)
		}
		if fused, vouched := Fuse([]Sample{{Read, 60, 100}, {Read, 60, 50}, {}}, readers, 1); vouched {
			t.Errorf("of %d readers: %v is vouched for, though a liar may have dated it", readers, fused)
		}
	}
}

// The recording is by Suthaharan, Alzahrani, Rajasegarar, Leckie and Palaniswami.
// docs/sensors.md gives the figures that this test pins.
func TestEveryLabelledTelosBEventRaisesAnAlarm(t *testing.T) {
	file, err := os.Open("../../shared/data/telosb_singlehop.csv")
	if err != nil {
		t.Skip("the TelosB recording is not beside the repository:", err)
	}
	defer func() { _ = file.Close() }()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	motes := map[string][][]string{}
	for _, row := range rows[1:] {
		motes[row[1]] = append(motes[row[1]], row)
	}
	var total replay
	for _, pair := range [][2]string{{"1", "2"}, {"3", "4"}} {
		total.add(t, motes[pair[0]], motes[pair[1]])
	}
	if want := (replay{samples: 9456, events: 2, alarmed: 2, falseAlarms: 0, longestDelay: 6}); total != want {
		t.Errorf("got %+v", total)
	}
}

type replay struct{ samples, events, alarmed, falseAlarms, longestDelay int }

func (r *replay) add(t *testing.T, first, second [][]string) {
	p := newPanel(2, Checks{Range: []float64{-40, 125}}, Mean)
	var began int
	var wasLabelled, wasAlarm, caught bool
	for i := range min(len(first), len(second)) {
		a, errA := strconv.ParseFloat(first[i][4], 64)
		b, errB := strconv.ParseFloat(second[i][4], 64)
		if errA != nil || errB != nil {
			t.Fatal(errA, errB)
		}
		p.send(1, a, b)
		labelled, alarm := first[i][5] == "1" || second[i][5] == "1", slices.Max(p.conditions()) != Good
		p.send(4, silence, silence)
		if r.samples++; labelled && !wasLabelled {
			r.events, began, caught = r.events+1, i, false
		}
		if labelled && alarm && !caught {
			r.alarmed, r.longestDelay, caught = r.alarmed+1, max(r.longestDelay, i-began), true
		}
		if alarm && !wasAlarm && !labelled {
			r.falseAlarms++
		}
		wasLabelled, wasAlarm = labelled, alarm
	}
}
