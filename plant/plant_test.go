package plant

import (
	"math"
	"testing"
	"time"
)

func start(t *testing.T, name string, options Options) *Plant {
	t.Helper()
	p, err := New(name, options)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func wantState(t *testing.T, p *Plant, want, within vector) {
	t.Helper()
	for i := range want {
		if !(math.Abs(p.state[i]-want[i]) <= within[i]) {
			t.Fatalf("the state is %v, want %v", p.state, want)
		}
	}
}

func TestTanksSettleAtTheirExactEquilibria(t *testing.T) {
	for name, want := range map[string]vector{"tank": {12.263, 12.783, 1.634, 1.409}, "tank-nmp": {12.442, 13.167, 4.730, 4.986}} {
		p := start(t, name, Options{})
		p.state = vector{}
		p.Advance(time.Hour)
		wantState(t, p, want, vector{6e-4, 6e-4, 6e-4, 6e-4})
	}
}

func TestTheReactorHasThreeSteadyStatesAndOnlyTheColdOneIsStable(t *testing.T) {
	cold := vector{0.877253, 324.4754}
	for _, steady := range []vector{cold, {0.499918, 350.0055}, {0.208761, 369.7049}} {
		if rates := reactorRates(steady, []float64{300}, 0); math.Abs(rates[0]) > 1e-6 || math.Abs(rates[1]) > 1e-4 {
			t.Errorf("%v moves at %v", steady, rates)
		}
		p := start(t, "cstr", Options{})
		p.state = vector{steady[0], steady[1] - 0.5}
		p.Advance(time.Hour)
		wantState(t, p, cold, vector{1e-6, 1e-4})
	}
}

func TestTheReactorRunsAwayWithoutControl(t *testing.T) {
	for _, coolant := range []float64{301, 350} {
		p, peak := start(t, "cstr", Options{}), 0.0
		p.Set(0, coolant)
		for range 6000 {
			p.Advance(100 * time.Millisecond)
			peak = max(peak, p.True(0))
		}
		if !(peak > 380 && peak < 560) {
			t.Errorf("with coolant at %v K, the peak is %v K", coolant, peak)
		}
	}
}

func TestTheHeaterSettlesWhereItLosesWhatItGets(t *testing.T) {
	p := start(t, "heater", Options{})
	p.Set(0, 50)
	if p.Advance(time.Second); math.Abs(p.True(0)-23.25) > 0.002 {
		t.Errorf("0.5 W into 2 J/K gave %v °C after a second", p.True(0))
	}
	p.Advance(time.Hour)
	kelvin := p.True(0) + 273.15
	if lost := 10*12e-4*(kelvin-296.15) + 0.9*5.67e-8*12e-4*(math.Pow(kelvin, 4)-math.Pow(296.15, 4)); math.Abs(lost-0.5) > 1e-9 {
		t.Errorf("at %v K it loses %v W", kelvin, lost)
	}
}

func TestTimeScaleNoiseAndDisturbance(t *testing.T) {
	slow, fast := start(t, "heater", Options{Disturbance: 1, Seed: 5}), start(t, "heater", Options{Disturbance: 1, Seed: 5, TimeScale: 60, Noise: 2})
	var squares float64
	for range 2000 {
		slow.Advance(3 * time.Second)
		fast.Advance(50 * time.Millisecond)
		squares += math.Pow(fast.Measure(0)-fast.True(0), 2)
	}
	wantState(t, fast, slow.state, vector{1e-6})
	if deviation := math.Sqrt(squares / 2000); math.Abs(deviation-0.2) > 0.02 || slow.Measure(0) != slow.True(0) {
		t.Errorf("twice the noise of 0.1 is %v", deviation)
	}
	if slow.True(0) == roomCelsius {
		t.Error("nothing disturbed it")
	}
}

func TestTrajectory(t *testing.T) {
	const s = time.Second
	course := Trajectory{Repeat: 100 * s, Points: []Point{{At: 0, Value: 10, Ramp: 10 * s}, {At: 20 * s, Value: 30}, {At: 40 * s, Value: 50, Ramp: 20 * s}}}
	for at, want := range map[time.Duration]float64{
		-5 * s: 10, 5 * s: 10, 20*s - 1: 10, 20 * s: 30, 45 * s: 35, 60 * s: 50, 100 * s: 50, 105 * s: 30, 245 * s: 35,
	} {
		if got := course.At(at); got != want {
			t.Errorf("at %v: got %v, want %v", at, got, want)
		}
	}
	if course.Repeat = 0; course.At(time.Hour) != 50 || Constant(7).At(time.Hour) != 7 {
		t.Error("the last value was not kept")
	}
}
