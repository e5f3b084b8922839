package sim

import (
	"crypto/ed25519"
	"crypto/sha256"
	"hash"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/sim/judge"
	"github.com/ballast-control/ballast/internal/sim/rig"
	"github.com/ballast-control/ballast/internal/sim/sabotage"
	"github.com/ballast-control/ballast/plant"
	"github.com/ballast-control/ballast/spares"
)

// world is one run. Each source of randomness has its own stream, so that a fault
// does not change the noise.
type world struct {
	scenario *config.Scenario
	seed     uint64
	group    *controller.Group
	plan     faultmodel.Plan
	step     time.Duration
	start    time.Time
	period   int64 // since the start
	now      time.Duration
	queue    queue
	// arrivals holds, by sender and receiver, when the latest frame arrives.
	arrivals [spares.MaxProcesses + 1][spares.MaxProcesses + 1]time.Duration

	replicas   []*member.Replica // nil while crashed
	disks      []disk            // by process, and then the voter's
	saboteurs  []*sabotage.Saboteur
	voter      *member.Voter // nil while crashed
	signatures map[signing]string
	wakes      []time.Duration // when each process, then the voter, is due
	// skews are the errors of their wall clocks while healthy. ahead adds any clock fault.
	skews, ahead []time.Duration
	lasting      fault.Schedule // the faults in force
	corruptedAt  time.Duration
	faulty       spares.Set
	witnesses    spares.Set // whose roster and state the judge is shown
	dropped      int64      // by processes that have since crashed

	rig         *rig.Rig
	operator    operator
	plantAt     time.Duration
	probes      []probe
	network     *rand.Rand
	sensorTimes *rand.Rand
	corruption  *rand.Rand
	writeTimes  *rand.Rand

	judge *judge.Judge
	// These record the last period, whose end may yet be reported, this one, and
	// the next, which clocks that are ahead begin early.
	past, present, future *judge.Period
	// heldEarly are the states of the period after the next, which a group reaches if wrong clocks take it with them.
	heldEarly []judge.State
	trace     hash.Hash
	result    Result
	recorder  *recorder  // nil unless the run is recorded
	diagnosis *diagnosis // nil unless a timeline of faults is wanted
}

// origin is any time at which period numbers are as large as real ones.
var origin = time.Date(2027, time.January, 1, 0, 0, 0, 0, time.UTC)

func newWorld(scenario *config.Scenario, seed uint64) (*world, error) {
	groupConfig, options := scenario.Group, plant.Options(scenario.Plant.Options)
	step := groupConfig.Period
	groupConfig.Epoch, options.Seed = time.Unix(0, origin.UnixNano()/int64(step)*int64(step)), seed
	groupConfig.OperatorKey = operatorKey.Public().(ed25519.PublicKey)
	stream := func(number uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1000+number)) }
	w := &world{
		scenario: scenario, seed: seed, step: step, start: groupConfig.Epoch, trace: sha256.New(),
		signatures: map[signing]string{},
		network:    stream(0), sensorTimes: stream(1), corruption: stream(2), writeTimes: stream(5),
	}
	var err error
	if w.group, err = controller.NewGroup(groupConfig); err != nil {
		return nil, err
	}
	if w.rig, err = rig.New(scenario.Config, scenario.Plant.Model, options); err != nil {
		return nil, err
	}
	if w.operator, err = newOperator(scenario); err != nil {
		return nil, err
	}
	w.plan = scenario.Plan()
	w.addProbes(stream(4))
	processes := w.group.Layout().Processes()
	w.replicas, w.saboteurs, w.wakes = make([]*member.Replica, processes), make([]*sabotage.Saboteur, processes), make([]time.Duration, processes+1)
	w.disks = slices.Repeat([]disk{{world: w}}, processes+1)
	// The clocks span the whole of the skew, in any order.
	for _, rank := range stream(3).Perm(processes + 1) {
		w.skews = append(w.skews, scenario.Skew/time.Duration(processes)*time.Duration(rank))
	}
	w.ahead, w.future = slices.Clone(w.skews), w.newPeriod(0)
	w.judge = judge.New(w.group, w.plan, w.tell)
	w.applyFaults()
	// The sensors have reported once before the group's first period.
	for sensor := range w.probes {
		w.report(sensor, w.sense)
	}
	return w, nil
}
