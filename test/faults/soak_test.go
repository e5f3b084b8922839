package faults

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

var (
	soak = flag.Duration("soak", 12*time.Second, "how long TestSoak strikes")
	seed = flag.Uint64("seed", 1, "the seed of TestSoak's faults")
)

// strike has one process fail in a random way for a while. r4 and the voter are
// never killed, so their memory can be followed from start to end.
func (d *deployment) strike(random *rand.Rand) string {
	id := []string{"r1", "r1-s1", "r2", "r3", "r4"}[random.IntN(5)]
	length := time.Duration(random.ExpFloat64() * float64(1500*time.Millisecond))
	kind := []fault.Kind{"pause", fault.Crash, fault.Omit, fault.Late, fault.Lie, fault.Equivocate, fault.Split, fault.Babble, fault.Corrupt, fault.Clock}[random.IntN(10)]
	switch {
	case kind == "pause" || (kind == fault.Crash && id == "r4"):
		kind = "pause"
		d.pause(length, id)
	case kind == fault.Crash:
		d.roles[id].Kill()
		time.Sleep(length)
		d.start(id)
	default:
		d.inject(id, fault.Fault{Kind: kind, By: time.Duration(random.NormFloat64() * float64(2**period))}, length)
		time.Sleep(length + 200*time.Millisecond + 2**period)
	}
	d.awaitHeard(id)
	return string(kind)
}

// It is not parallel, since it keeps the processors busy.
func TestSoak(t *testing.T) {
	l := oneServer(t)
	l.spare = true
	d, random := deploy(t, l), rand.New(rand.NewPCG(*seed, 0))
	for range 2 {
		harness.Start(t, "sh", "-c", "while :; do :; done")
	}
	struck := map[string]int{}
	var heaps, goroutines [2][]float64
	v := d.during(fmt.Sprint("soak of ", *soak), func() {
		for end := time.Now().Add(*soak); time.Now().Before(end); {
			struck[d.strike(random)]++
			s := d.await("all report", func(s status.Status) bool { return len(s.Voters) == 1 && harness.Find(s, "r4").PID != nil })
			r4, voter := harness.Find(s, "r4"), s.Voters[0]
			heaps[0], heaps[1] = append(heaps[0], float64(r4.HeapBytes>>10)), append(heaps[1], float64(voter.HeapBytes>>10))
			goroutines[0], goroutines[1] = append(goroutines[0], float64(r4.Goroutines)), append(goroutines[1], float64(voter.Goroutines))
		}
	})
	// A run too short to tell a thousandth may blame the machine.
	missed := v.missed
	if v.periods < 1000 {
		missed -= v.excused
	}
	if t.Log("faults:", struck, "missed periods:", v.firstMissed); missed*1000 > v.periods {
		t.Error("more than 0.1% of the periods were missed")
	}
	for i, name := range []string{"r4", "the voter"} {
		early, late := thirds(heaps[i])
		first, last := thirds(goroutines[i])
		t.Logf("%s: %.0f KiB live and %.0f goroutines in the first third, %.0f KiB and %.0f in the last", name, early, first, late, last)
		// The heap reads zero until the first collection, which comes at 4 MiB.
		if late > max(1.25*early, 4096) || last > first+2 {
			t.Errorf("%s has grown", name)
		}
	}
	ended := time.Now()
	d.awaitWhole()
	t.Logf("every process was back in the roster %v after the last fault", time.Since(ended).Round(time.Second))
}

// thirds returns the medians of the first and the last third of some samples.
func thirds(samples []float64) (first, last float64) {
	size := max(len(samples)/3, 1)
	return slices.Sorted(slices.Values(samples[:size]))[size/2], slices.Sorted(slices.Values(samples[len(samples)-size:]))[size/2]
}
