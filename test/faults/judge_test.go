package faults

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/plant"
)

const (
	rulerTopic = "ruler/command"
	rulerSafe  = "-1.000"
)

// judge plays the devices, and knows nothing but what comes over MQTT.
type judge struct {
	t       *testing.T
	devices *harness.Client
	// origin is the start of the ruler's period zero, and of the heater's trajectory.
	origin time.Time

	mu    sync.Mutex
	plant *plant.Plant
	// errors holds the plant's distance from its trajectory over time.
	errors []sample
	// stalls are the times at which this machine kept the judge itself waiting.
	stalls []sample
}

type sample struct {
	at   time.Time
	size float64
}

func newJudge(t *testing.T, url string) *judge {
	j := &judge{t: t, devices: harness.Dial(t, url, rulerTopic, "heater/power")}
	j.origin = time.Unix(0, time.Now().UnixNano()/int64(*period)*int64(*period))
	var err error
	if j.plant, err = plant.New("heater", plant.Options{TimeScale: 20, Noise: 1, Disturbance: 0.2}); err != nil {
		t.Fatal(err)
	}
	j.devices.Keep("0", "ruler/zero")
	played, ticked := time.Now(), time.Now()
	harness.Every(t, 50*time.Millisecond, func() { played = j.play(played) })
	harness.Every(t, 5*time.Millisecond, func() {
		now := time.Now()
		if gap := now.Sub(ticked); gap > *period/4 {
			j.mu.Lock()
			j.stalls = append(j.stalls, sample{now, gap.Seconds()})
			j.mu.Unlock()
		}
		ticked = now
	})
	return j
}

func (j *judge) play(last time.Time) time.Time {
	j.mu.Lock()
	defer j.mu.Unlock()
	now := time.Now()
	j.plant.Advance(now.Sub(last))
	for _, m := range j.devices.Since(last.Add(-*period), "heater/power") {
		if power, err := strconv.ParseFloat(m.Payload, 64); err == nil {
			j.plant.Set(0, power)
		}
	}
	for _, probe := range []string{"t1", "t2", "t3"} {
		j.devices.Publish("heater/"+probe, fmt.Sprintf("%.2f", j.plant.Measure(0)))
	}
	wanted := 38 - math.Abs(math.Mod(now.Sub(j.origin).Seconds(), 60)-30)/2
	j.errors = append(j.errors, sample{now, math.Abs(j.plant.True(0) - wanted)})
	return now
}

func (j *judge) stallCount() int {
	j.mu.Lock()
	defer j.mu.Unlock()
	return len(j.stalls)
}

// verdict is what the actuators got between two times.
type verdict struct {
	periods int
	// missed counts the periods without a controlled command, and excused those of
	// them in which the whole machine stalled.
	missed, excused int
	firstMissed     []int
	// bad are the commands that no healthy replica computed, or that came out of turn.
	bad        []string
	safe       int
	worstError float64
}

func (v verdict) String() string {
	return fmt.Sprintf("%d periods, %d missed (%d in a stall), %d safe, %d bad, plant within %.1f °C",
		v.periods, v.missed, v.excused, v.safe, len(v.bad), v.worstError)
}

func (j *judge) periodAt(at time.Time) int { return int(at.Sub(j.origin) / *period) }

// during runs a fault, and judges the time until commands have been flowing for a while again.
func (j *judge) during(what string, fault func()) verdict {
	j.t.Helper()
	begin := time.Now()
	fault()
	j.devices.First(j.t, time.Now().Add(3**period), rulerTopic, "a controlled command", func(m harness.Message) bool { return m.Payload != rulerSafe })
	v := j.judge(begin, time.Now())
	j.t.Logf("%s: %v", what, v)
	if len(v.bad) > 0 {
		j.t.Errorf("%s: bad commands %v", what, v.bad)
	}
	return v
}

// masked is during for a fault that must cost nothing.
func (j *judge) masked(what string, fault func()) {
	j.t.Helper()
	if v := j.during(what, fault); v.missed > v.excused || (v.excused == 0 && (v.safe > 0 || v.worstError > 2.5)) {
		j.t.Errorf("%s was not masked", what)
	}
}

func (j *judge) judge(begin, end time.Time) verdict {
	var v verdict
	seen, latest := map[int]bool{}, 0
	for _, m := range j.devices.Since(begin.Add(-2**period), rulerTopic) {
		value := m.Number(j.t)
		switch number := int(value); {
		case m.Payload == rulerSafe:
			if m.At.After(begin) {
				v.safe++
			}
		case value != float64(number) || number <= latest || number > j.periodAt(m.At)+1:
			v.bad = append(v.bad, fmt.Sprintf("%s in period %d", m.Payload, j.periodAt(m.At)))
		default:
			// One that comes a whole period after its own is as good as none.
			seen[number], latest = j.periodAt(m.At) <= number+1, number
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	for number := j.periodAt(begin); number < j.periodAt(end)-1; number++ {
		if v.periods++; seen[number] {
			continue
		}
		v.missed, v.firstMissed = v.missed+1, append(v.firstMissed, number)[:min(v.missed+1, 30)]
		if slices.ContainsFunc(j.stalls, func(s sample) bool {
			return j.periodAt(s.at.Add(-time.Duration(s.size*float64(time.Second)))) <= number+1 && number <= j.periodAt(s.at)+1
		}) {
			v.excused++
		}
	}
	for _, e := range j.errors {
		if e.at.After(begin) {
			v.worstError = max(v.worstError, e.size)
		}
	}
	return v
}

// awaitOnCourse waits until the plant is back on its trajectory.
func (j *judge) awaitOnCourse() {
	j.t.Helper()
	harness.Eventually(j.t, "the plant is on its trajectory", func() bool {
		j.mu.Lock()
		defer j.mu.Unlock()
		return j.errors[len(j.errors)-1].size < 1
	})
}
