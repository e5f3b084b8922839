package test

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
)

// compressor makes the heater a switch that the replicas want on.
func compressor(hold, times string) []string {
	return []string{"pid: {kp: 4}", "onoff: {hysteresis: 1}", "hold: 1s", "hold: " + hold + ", switch: {" + times + "}"}
}

// With a min_off of an hour, a voter that was in doubt would send nothing more.
func TestACompressorRunsThroughBriefLossesOfItsVoterAndBroker(t *testing.T) {
	t.Parallel()
	const hold = 5 * time.Second
	r := startRoles(t, compressor("5s", "min_on: 1h, min_off: 1h")...)
	link := harness.StartProxy(t, r.broker.Address)
	voter := r.voter(r.broker.Address, link.Address)
	since := r.devices.Await(t, heater, "ON").At
	r.stays(t, "ON", since, time.Second)

	link.Reset()
	r.stays(t, "ON", since, time.Second)

	r.broker.Kill()
	r.broker.Start(t)
	r.stays(t, "ON", since, time.Second)

	voter.Kill()
	r.voter()
	r.stays(t, "ON", since, hold+willSlack)
}

func TestAVoterThatTakesOverKnowsThatTheCompressorRuns(t *testing.T) {
	t.Parallel()
	r := startRoles(t, append(compressor("5s, interval: 1h", "min_on: 1h, min_off: 1h"), twoVoters...)...)
	link := harness.StartProxy(t, r.broker.Address)
	senior := r.voter()
	since := r.devices.Await(t, heater, "ON").At
	r.voter(r.broker.Address, link.Address)
	harness.Eventually(t, "each has sent the position since", func() bool { return len(r.devices.Since(since, heater)) >= 2 })
	stop(t, syscall.SIGTERM, senior)
	time.Sleep(time.Second) // it takes the will over, unseen from here
	// After a new connection the position is sent again, unless it is in doubt.
	reset := time.Now()
	link.Reset()
	r.devices.First(t, reset, heater, "ON again", is("ON"))
	if got := r.devices.Since(since, heater); slices.ContainsFunc(got, is("OFF")) {
		t.Errorf("it got %v", got)
	}
}

// rests checks that the switch is sent OFF after a time, and ON no sooner than its min_off after that.
// Once it is off, meanwhile is called.
func (k kitchen) rests(t *testing.T, what string, since time.Time, least time.Duration, meanwhile func()) {
	t.Helper()
	// The watcher's own delay in hearing OFF is not the voter's fault.
	const lag = 100 * time.Millisecond
	off := k.devices.First(t, since, heater, "OFF after "+what, is("OFF"))
	meanwhile()
	if rested := k.devices.First(t, off.At, heater, "ON after "+what, is("ON")).At.Sub(off.At); rested < least-lag {
		t.Errorf("after %s it was off for only %v", what, rested)
	}
}

func TestMinOffIsHonouredAfterTheVoterWasGone(t *testing.T) {
	t.Parallel()
	const least = 2 * time.Second
	for name, edits := range map[string][]string{"one voter": nil, "two voters": twoVoters} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := startRoles(t, append(compressor("1s", "min_off: 2s"), edits...)...)
			var voters []*harness.Process
			start := func() {
				if voters = []*harness.Process{r.voter()}; edits != nil {
					voters = append(voters, r.voter())
				}
			}
			start()
			since := r.devices.Await(t, heater, "ON").At
			r.devices.Next(t, heater, 5)
			stop(t, syscall.SIGKILL, voters...)
			r.rests(t, "a will", since, least, start)

			since = time.Now()
			stop(t, syscall.SIGTERM, voters...)
			r.rests(t, "a clean stop", since, least, start)
		})
	}
}

func TestMinOffIsHonouredAfterAHoldAndABrokersShutdown(t *testing.T) {
	t.Parallel()
	const least = 2 * time.Second
	r := startRoles(t, compressor("1s", "min_off: 2s")...)
	nats := harness.StartProxy(t, r.nats)
	start := func() *harness.Process {
		return r.voter(`nats: {listen: "`+r.nats+`"}`, `nats: {urls: ["nats://`+nats.Address+`"]}`)
	}
	voter := start()
	since := r.devices.Await(t, heater, "ON").At
	nats.Cut() // the replicas know nothing of it
	r.rests(t, "the voter's hold", since, least, nats.Restore)

	since = time.Now()
	nats.Cut()
	r.rests(t, "the voter's hold and its restart", since, least, func() {
		r.devices.Next(t, heater, 3)
		voter.Kill()
		nats.Restore()
		start()
	})

	// A client that is publishing when the broker hangs up can miss its last message.
	r.devices = harness.Dial(t, r.broker.URL(), heater)
	since = time.Now()
	r.broker.Stop(t) // Mosquitto then sends every will, whatever its delay
	r.rests(t, "the broker's shutdown", since, least, func() { r.broker.Start(t) })
}

func TestMinOffIsHonouredAfterTheVoterWasFrozen(t *testing.T) {
	t.Parallel()
	r := startRoles(t, compressor("1s", "min_off: 2s")...)
	voter := r.voter()
	since := r.devices.Await(t, heater, "ON").At
	voter.Signal(syscall.SIGSTOP)
	r.rests(t, "a frozen voter's will", since, 2*time.Second, func() {
		t.Logf("the will came after %v", time.Since(since))
		voter.Signal(syscall.SIGCONT)
	})
}

func TestWithoutAWillABrokersShutdownMovesNothing(t *testing.T) {
	t.Parallel()
	r := startRoles(t, compressor("5s, last_will: false", "min_off: 1h")...)
	r.voter()
	since := r.devices.Await(t, heater, "ON").At
	r.broker.Stop(t)
	r.broker.Start(t)
	r.stays(t, "ON", since, 0)
}

func TestABrokerThatCannotDelayAWillIsNamedAndBothMinimumTimesAreHonoured(t *testing.T) {
	t.Parallel()
	const least = 2 * time.Second
	old := harness.FreeAddress(t)
	harness.StartNATS(t, fmt.Sprintf(`listen: "127.0.0.1:-1", server_name: s, jetstream {store_dir: %q}, mqtt {listen: %q}`, t.TempDir(), old))
	r, link := startRoles(t, compressor("1m", "min_on: 2s, min_off: 2s")...), harness.StartProxy(t, old)
	sensors := r.devices
	r.devices = harness.Dial(t, "tcp://"+old, heater)
	voter := r.voter(r.broker.Address, link.Address)
	since := r.devices.Await(t, heater, "ON").At
	voter.Stderr.Await(t, "cannot delay a last will")
	link.Reset()
	r.rests(t, "a reset link", since, least, func() {})

	// The replicas think that it has been on all along, and ask for OFF at once.
	on := time.Now()
	sensors.Keep("70", probes...)
	if ran := r.devices.First(t, on, heater, "OFF", is("OFF")).At.Sub(on); ran < least-300*time.Millisecond {
		t.Errorf("it was on for only %v", ran)
	}
	if log := voter.Stderr.String(); strings.Count(log, "cannot delay") != 1 || !strings.Contains(log, "withholding commands") {
		t.Error(log)
	}
}
