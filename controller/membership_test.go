package controller

import (
	flags "flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/spares"
)

var splits = flags.Uint64("splits", 300, "random splits of a group to try")

// A forged state seldom divides a group in the worst way, such as into two halves that
// each take the other for the active replicas. So this deals out the memberships itself.
func TestAGroupReunitesHoweverItsProcessesDisagreeOnWhoIsActive(t *testing.T) {
	for seed := range *splits {
		random := rand.New(rand.NewPCG(seed, 0))
		model := faultmodel.Names()[max(random.IntN(len(faultmodel.Names())+2)-2, 0)]
		slots, each := make([][]string, max(faultmodel.PlanOf(model, 1, true).Replicas(1), 3+random.IntN(4)/3)), 2+random.IntN(4)/3
		for i := range len(slots) * each {
			slots[i/each] = append(slots[i/each], fmt.Sprint("p", i))
		}
		b := newBenchOf(t, model, slots, oven(gains(2, 10, 0)))
		b.run(4 + random.IntN(4))

		camps := make([]spares.Seats, 2+random.IntN(2))
		for i := range camps {
			for range slots {
				camps[i] += spares.Seats(rune(random.IntN(each)))
			}
		}
		var story string
		crossed, failing := random.IntN(2) == 0, random.IntN(2*len(slots))
		for p, r := range b.replicas {
			own := camps[random.IntN(len(camps))]
			for i := 0; crossed && i < 10 && int(own[p/each]) == p%each; i++ {
				own = camps[random.IntN(len(camps))]
			}
			r.agreement.Roster().Reset(own)
			r.seal.Set()
			if story += fmt.Sprintf(" %x", own); p/each == failing && random.IntN(2) == 0 {
				b.stop(p)
				story += " (down)"
			}
		}
		if random.IntN(2) == 0 {
			b.voter = b.group.NewVoter(b.group.StartOf(b.period))
			story += ", and a new voter"
		}
		b.run(9)
		for range 5 {
			if b.run(1); !b.identical() || b.decision.Basis == NoQuorum || b.mode() != Auto {
				t.Errorf("seed %d, %s:%s", seed, model, story)
				break
			}
		}
	}
}
