package rounds

import (
	"errors"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

const (
	ms    = time.Millisecond
	first = 17_000_000_000
)

// four has two rounds in a period of 100 ms.
var four = &Schedule{Layout: spares.NewLayout(1, []int{1, 1, 1, 1}), Period: 100 * ms, Deadlines: []time.Duration{25 * ms, 45 * ms}, Grace: 10 * ms}

func everyone() spares.Set { return 0b1111 }

func awaitAll() Attendance { return Attendance{Awaited: everyone(), Due: everyone()} }

func at(period int64, elapsed time.Duration) time.Time { return four.StartOf(period).Add(elapsed) }

// begun returns process 0, which has sent its first message at some time into the first period.
func begun(t *testing.T, elapsed time.Duration) *Rounds {
	r := New(four, 0)
	if change := r.Turn(at(first, elapsed), everyone, false); change != Began {
		t.Fatalf("the first turn gave %v", change)
	}
	r.Broadcast("mine")
	return r
}

func hear(r *Rounds, now time.Time, round wire.Kind, senders ...int) {
	for _, from := range senders {
		_ = r.Receive(now, wire.Message{Kind: round, From: from, Period: first, Body: "theirs"})
	}
}

func TestWhenARoundCloses(t *testing.T) {
	for name, c := range map[string]struct {
		began   time.Duration
		senders []int
		want    time.Duration // or a whole period, for never
	}{
		"with everyone, at once":                {0, []int{1, 2, 3}, 0},
		"with a quorum, at the deadline":        {0, []int{1, 2}, 25 * ms},
		"after a late start, not before grace":  {20 * ms, []int{1, 2}, 30 * ms},
		"without a quorum, not in all a period": {0, []int{1}, 100 * ms},
	} {
		r, elapsed := begun(t, c.began), c.began
		hear(r, at(first, elapsed), 0, c.senders...)
		for elapsed < four.Period && !r.Ready(at(first, elapsed), awaitAll) {
			elapsed = r.Wake(at(first, elapsed)).Sub(at(first, 0))
		}
		if elapsed != c.want {
			t.Errorf("%s: it closed after %v", name, elapsed)
		}
	}
}

func TestAPeriodWithAnOpenRoundOverrunsBeforeTheNextBegins(t *testing.T) {
	r, next := begun(t, 0), at(first+1, 0)
	if change := r.Turn(next, everyone, false); change != Overran || r.Period() != first {
		t.Fatalf("%v in period %d", change, r.Period())
	}
	if r.Finish(); r.Turn(next, everyone, false) != Began || r.Period() != first+1 || r.Round() != 0 {
		t.Errorf("round %d of period %d", r.Round(), r.Period())
	}
}

func TestWhoeverIsAwaitedInVainOrSendsNonsenseIsAbsentInTheNextPeriod(t *testing.T) {
	r, now := begun(t, 0), at(first, 25*ms)
	hear(r, now, 0, 1, 2)
	closed := r.Close(now, awaitAll())
	if whole := r.Decode(closed.Heard, func(process int) bool { return process != 1 }); closed.Heard != 0b0111 || whole != 0b0101 {
		t.Fatalf("heard %b, of which %b made sense", closed.Heard, whole)
	}
	if sent, malformed := r.Outbox(now); len(sent) != 1 || sent[0].Sent != now.UnixNano() || malformed != 1 {
		t.Errorf("%+v, and %d malformed", sent, malformed)
	}
	r.Finish()
	if r.Turn(at(first+1, 0), everyone, false); r.Absent() != 0b1010 || !r.WasPunctual() {
		t.Errorf("absent: %b, punctual: %v", r.Absent(), r.WasPunctual())
	}
}

func TestAReplicaKnowsWhenItWasLateOrSkippedAPeriod(t *testing.T) {
	for _, c := range []struct {
		began time.Duration
		next  int64
	}{{11 * ms, first + 1}, {0, first + 2}} {
		r := begun(t, c.began)
		if r.Late() != (c.began > 0) {
			t.Errorf("%+v: late is %v", c, r.Late())
		}
		r.Finish()
		if r.Turn(at(c.next, 0), everyone, false); r.WasPunctual() || r.Late() {
			t.Errorf("%+v: punctual %v, late %v", c, r.WasPunctual(), r.Late())
		}
	}
}

func TestOnlyASendersFirstMessageOfARoundIsKept(t *testing.T) {
	r, now := begun(t, 0), at(first, 0)
	for _, c := range []struct {
		m    wire.Message
		want error
	}{
		{wire.Message{From: 1, Period: first, Body: "a"}, nil},
		{wire.Message{From: 1, Period: first, Body: "a"}, wire.ErrRepeated},
		{wire.Message{From: 1, Period: first, Body: "b"}, wire.ErrUnexpected},
		{wire.Message{From: 0, Period: first}, wire.ErrUnexpected},
		{wire.Message{From: 2, Period: first, Kind: 2}, wire.ErrUnexpected},
		{wire.Message{From: 2, Period: first + 1}, nil},
		{wire.Message{From: 2, Period: first + 2}, wire.ErrOutOfTime},
	} {
		if err := r.Receive(now, c.m); !errors.Is(err, c.want) {
			t.Errorf("%+v: %v", c.m, err)
		}
	}
	if box := r.Mail(); box.Bodies[0][1] != "a" || box.Stray != 0b10 || box.OffClock != 0b100 {
		t.Errorf("%+v", box)
	}
}

func TestTheClockFollowsTheOthersButNoLiarAndNoDelay(t *testing.T) {
	type peer struct{ looksAhead, seesUsAhead time.Duration }
	for name, c := range map[string]struct {
		peers [3]peer
		want  time.Duration
	}{
		"all are ahead":                 {[3]peer{{8 * ms, 0}, {8 * ms, 0}, {8 * ms, 0}}, 8 * ms},
		"all are behind, and say so":    {[3]peer{{-8 * ms, 8 * ms}, {-8 * ms, 8 * ms}, {-8 * ms, 8 * ms}}, -8 * ms},
		"their messages are only slow":  {[3]peer{{-8 * ms, 0}, {-8 * ms, 0}, {-8 * ms, 0}}, 0},
		"one is far ahead":              {[3]peer{{time.Hour, 0}, {}, {}}, 0},
		"all are more than a period on": {[3]peer{{time.Hour, 0}, {time.Hour, 0}, {time.Hour, 0}}, 100 * ms},
	} {
		clock, now := NewClock(four, false), at(first, 50*ms)
		clock.Observe(now, 0, now.UnixNano(), 0)
		for i, p := range c.peers {
			clock.Observe(now, i+1, now.Add(p.looksAhead).UnixNano(), p.seesUsAhead)
		}
		clock.Turn(at(first+1, 0), first, everyone, false)
		if got := at(first+1, 0).Sub(clock.When(first+1, 0)); got != c.want {
			t.Errorf("%s: the correction is %v", name, got)
		}
	}
}

func TestAClockThatHasBeenInStepFollowsAShiftOfTheGroupsTimeBySmallSteps(t *testing.T) {
	for inStep, want := range map[bool][3]time.Duration{true: {7 * ms, 14 * ms, 21 * ms}, false: {25 * ms, 25 * ms, 25 * ms}} {
		clock, got := NewClock(four, false), []time.Duration{}
		for period := int64(first); period < first+13; period++ {
			now, ahead := at(period, 50*ms), time.Duration(0)
			if period >= first+10 {
				ahead = 25 * ms
			}
			for process := range 4 {
				clock.Observe(now, process, now.Add(ahead).UnixNano(), 0)
			}
			clock.Turn(at(period+1, 0), period, everyone, inStep)
			got = append(got, at(period+1, 0).Sub(clock.When(period+1, 0)))
		}
		if [3]time.Duration(got[10:]) != want {
			t.Errorf("in step: %v; the corrections are %v", inStep, got)
		}
	}
}

func TestAReplacedProcessDoesNotStandInForOneThatTheVoterHeardEarly(t *testing.T) {
	s := &Schedule{Layout: spares.NewLayout(1, []int{2, 2, 2}), Period: four.Period}
	c, active := NewClock(s, true), spares.Set(0b101010)
	for _, process := range []int{1, 3, 5} {
		c.Observe(at(first, -ms), process, at(first, ms).UnixNano(), 0)
	}
	for _, process := range []int{2, 4} {
		c.Observe(at(first, 50*ms), process, at(first, -10*time.Second).UnixNano(), 0)
	}
	if period, elapsed := c.Turn(at(first+1, ms), first, func() spares.Set { return active }, false); period != first+1 || elapsed != 3*ms {
		t.Errorf("the voter is %v into period %d", elapsed, period-first)
	}
}

func TestAClockThatIsSetBackRepeatsNoPeriodWhoseMessagesAreStillKept(t *testing.T) {
	for back, want := range map[int64]Change{1: Unchanged, 2: Unchanged, 3: Began} {
		r, now := begun(t, 0), at(first-back, 90*ms)
		r.Finish()
		if change := r.Turn(now, everyone, false); change != want || !r.Wake(now).After(now) {
			t.Errorf("%d periods back gave %v, and a wake at %v", back, change, r.Wake(now).Sub(now))
		}
	}
}
