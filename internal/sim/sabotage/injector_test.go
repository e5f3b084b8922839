package sabotage

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/files"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

type countingDisk struct{ writes int }

func (d *countingDisk) Load(time.Time) *controller.Checkpoint { return nil }
func (d *countingDisk) Store(*controller.Checkpoint)          { d.writes++ }

func TestAnInjectedFaultStrikesOnlyItsTargetAndInItsPeriod(t *testing.T) {
	s, err := config.ParseScenario("s.yaml", files.Text{Content: `plant: heater
faults:
  - {at: 2, until: 4, target: r1, kind: disk}
  - {at: 3, target: voter, kind: corrupt}
  - {at: 5, target: r2, kind: corrupt}
  - {at: 6, target: all, kind: corrupt}`}, nil)
	if err != nil {
		t.Fatal(err)
	}
	group, err := controller.NewGroup(s.Group)
	if err != nil {
		t.Fatal(err)
	}
	ring, disk := wire.NewRing(wire.Keys{Shared: make([][]byte, 6)}), &countingDisk{}
	replica, voter := member.NewReplica(group, wire.Identity{Ring: ring}), member.NewVoter(group, wire.Identity{Self: 4, Ring: ring}, group.StartOf(now))
	replica.Mount(group.StartOf(now), disk)
	injectors := []*Injector{NewInjector(replica, group, wire.Identity{Ring: ring}), NewVoterInjector(voter, group)}
	request := func(in *Injector, f fault.Fault) {
		f.At, f.Until = now+f.At, now+min(f.Until, 100)
		body, _ := json.Marshal(f)
		in.Request(wire.Message{Kind: wire.KindInjection, Body: string(body)})
	}
	// By period: the writes so far, and the corruptions of the replica and of the voter.
	for period, want := range [][3]int64{{1, 0, 0}, {2, 0, 0}, {2, 0, 0}, {2, 0, 1}, {3, 0, 1}, {4, 0, 1}, {5, 1, 2}} {
		at := group.StartOf(now + int64(period))
		for _, in := range injectors {
			in.Apply(at)
			for _, f := range s.Faults {
				request(in, f)
			}
		}
		replica.Step(at)
		voter.Step(at)
		replica.Disk.Store(nil)
		if got := [3]int64{int64(disk.writes), replica.Corruptions, voter.Corruptions}; got != want {
			t.Errorf("period %d: got %v, want %v", period, got, want)
		}
	}
}
