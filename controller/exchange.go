package controller

import (
	"slices"
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/sensors"
	"github.com/ballast-control/ballast/spares"
)

// exchange holds the two rounds in which replicas agree on their readings.
type exchange struct {
	readings []wire.Readings // by process
	echoes   []wire.Echo     // by process
	seats    []spares.Seats  // by process, for the roll call
	heard    []string        // each process's samples, as received
	present  spares.Set      // those whose readings came
	// falseReadings are the processes whose samples of the last period were not the sensors'.
	falseReadings spares.Set
	// behind says that t+1 slots have a more recent state than this replica.
	behind bool
	// uneven says that some process may end the period with another state: it began
	// with one, the echoes differed, or the last period needed a repair.
	uneven bool
	// relayers counts the slots whose echoes came.
	relayers int
	// selected holds each slot's agreed samples. Those of the doubted slots are
	// used only for want of others.
	selected []string
	doubted  spares.Set
	fused    []sensors.Sample // by sensor
}

func newExchange(g *Group) exchange {
	processes := g.layout.Processes()
	return exchange{
		readings: make([]wire.Readings, processes),
		echoes:   make([]wire.Echo, processes),
		seats:    make([]spares.Seats, processes),
		heard:    make([]string, processes),
		selected: make([]string, g.layout.Slots),
		fused:    make([]sensors.Sample, len(g.sensors)),
	}
}

// sendReadings opens the first round.
func (r *Replica) sendReadings(now time.Time) {
	x := &r.exchange
	var leads [spares.MaxProcesses]time.Duration
	for sensor := range r.caches {
		x.fused[sensor] = r.caches[sensor].Take(r.period)
	}
	clear(x.selected)
	r.rollCall.Begin(r.roster.Seats())
	m := wire.Readings{
		Currency: r.currency, Roster: wire.Checksum(r.roster.Encode()), Loops: wire.ChecksumWords(r.loops),
		Settings: r.group.config.Settings, Samples: wire.Samples(x.fused), Leads: wire.Leads(r.clock.leads(leads[:0], now)),
	}
	if r.currency != wire.Blank {
		m.Seats = r.rollCall.Seats()
	}
	r.protocol.sendReadings(&m)
}

// takeReadings takes what each process sent in the first round.
func (r *Replica) takeReadings(heard spares.Set, body func(process int) string) {
	x := &r.exchange
	x.falseReadings = r.falseReadings()
	clear(x.heard)
	x.present = r.decodeAll(heard, func(process int) bool {
		m := &x.readings[process]
		if !m.Decode(body(process)) || !wire.HoldsSamples(m.Samples, len(r.caches)) {
			return false
		}
		x.heard[process], x.seats[process] = m.Samples, m.Seats
		return true
	})
	r.noteUnevenness(x.present)
}

// hearReadings closes the first round, and echoes it.
func (r *Replica) hearReadings(heard spares.Set, bodies []string) {
	x := &r.exchange
	r.takeReadings(heard, func(process int) string { return bodies[process] })
	echo := wire.Echo{Seats: r.rollCall.Announced(x.seats, x.present), Heard: x.heard}
	r.compareWithPeers(x.present)
	// With t = 1 the vote is exact as it is, and a lone "halt" could only split it.
	if halted := r.halted(); !r.group.plan.Exact() {
		echo.Halted = halted
	}
	r.broadcast(echo.Encode())
}

// compareWithPeers finds out whether this replica is the odd one out. One whose
// roster too few share has been corrupted, and so may its suspicions have been.
func (r *Replica) compareWithPeers(heard spares.Set) {
	x, layout := &r.exchange, r.group.layout
	alike, ahead := 0, 0
	for slot := range layout.Slots {
		voice := r.rollCall.Voice(slot, heard)
		if voice < 0 && r.currency == wire.Blank {
			ahead++ // it may have spoken just before this process started
		}
		if voice >= 0 && voice != r.self {
			if x.readings[voice].Roster == x.readings[r.self].Roster {
				alike++
			}
			if x.readings[voice].Currency > r.currency {
				ahead++
			}
		}
	}
	x.behind = ahead > r.group.liars(layout.Slots-layout.SlotsOf(heard).Len())
	if alike < min(layout.Tolerate+1, layout.Quorum()-1) {
		r.found.unsure, r.last.unsure = true, true
		clear(r.suspicion)
	}
}

func (r *Replica) noteUnevenness(heard spares.Set) {
	x := &r.exchange
	own := &x.readings[r.self]
	x.uneven = r.adoption.repaired
	for process := range x.readings {
		if m := &x.readings[process]; heard.Has(process) {
			if m.Settings != own.Settings {
				// The odd one may be this replica, which must not accuse itself either.
				r.found.otherSettings = r.found.otherSettings.With(process).With(r.self)
			}
			x.uneven = x.uneven || m.Currency != wire.Current || m.Loops != own.Loops || m.Roster != own.Roster
		}
	}
	x.uneven = x.uneven || r.found.otherSettings != 0
}

// halted returns the processes that this replica has disconnected, after the
// corrector for suspicion: more than t active ones cannot all be faulty.
func (r *Replica) halted() spares.Set {
	var halted spares.Set
	r.suspicion[r.self] = mostly.Suspicion{}
	for process, suspicion := range r.suspicion {
		if suspicion.Halted() {
			halted = halted.With(process)
		}
	}
	if (halted & r.roster.Active()).Len() > r.group.layout.Tolerate {
		clear(r.suspicion)
		return 0
	}
	return halted
}

// hearEchoes closes the second round: it selects each slot's samples, and judges
// every process, those on probation and on standby too.
func (r *Replica) hearEchoes(heard spares.Set, bodies []string) {
	x, layout := &r.exchange, r.group.layout
	heard = r.decodeAll(heard, func(process int) bool {
		whole := x.echoes[process].Decode(bodies[process], layout.Processes())
		x.seats[process] = x.echoes[process].Seats
		return whole
	})
	r.rollCall.Proposed(x.seats, heard)
	var buffer [MaxSlots]int
	relayers := buffer[:0]
	for slot := range layout.Slots {
		if voice := r.rollCall.Voice(slot, heard); voice >= 0 {
			said, own := &x.echoes[voice], &x.echoes[r.self]
			x.uneven = x.uneven || said.Halted != own.Halted || !slices.Equal(said.Heard, own.Heard)
			relayers = append(relayers, voice)
		}
	}
	x.relayers, x.doubted = len(relayers), 0
	for slot := range layout.Slots {
		r.selectSamples(slot, relayers)
	}
	if !r.found.unsure {
		for process := range r.suspicion {
			r.judge(process, relayers)
		}
	}
}

func (r *Replica) selectSamples(slot int, relayers []int) {
	x, layout := &r.exchange, r.group.layout
	var lineUpBuffer [8]int
	var echoBuffer [MaxSlots]spares.Echo
	lineUp, echoes := r.roster.LineUp(lineUpBuffer[:0], slot), echoBuffer[:0]
	for _, relayer := range relayers {
		if layout.SlotOf(relayer) == slot {
			continue
		}
		said, echo := &x.echoes[relayer], spares.Echo{Incarnation: len(lineUp)}
		if at := slices.IndexFunc(lineUp, func(process int) bool { return !said.Halted.Has(process) }); at >= 0 {
			echo = spares.Echo{Incarnation: at, Value: said.Heard[lineUp[at]]}
		}
		echoes = append(echoes, echo)
	}
	value, incarnation := spares.Select(layout.Group, len(lineUp), echoes)
	x.selected[slot] = value
	// A spare that some already listen to is not to be told from its doubted primary.
	if slices.ContainsFunc(lineUp[:min(incarnation+1, len(lineUp))], r.roster.Doubted) {
		x.doubted = x.doubted.With(slot)
	}
}

func (r *Replica) judge(process int, relayers []int) {
	x, layout := &r.exchange, r.group.layout
	var buffer [MaxSlots]mostly.Echo
	echoes := buffer[:0]
	for _, relayer := range relayers {
		if layout.SlotOf(relayer) != layout.SlotOf(process) {
			said := &x.echoes[relayer]
			echoes = append(echoes, mostly.Echo{Halt: said.Halted.Has(process), Value: said.Heard[process]})
		}
	}
	r.suspicion[process] = layout.Judge(r.suspicion[process], x.heard[process], echoes)
}

// falseReadings holds the samples heard in the last period against the sensors' own word.
func (r *Replica) falseReadings() spares.Set {
	var liars spares.Set
	x := &r.exchange
	for process, samples := range x.heard {
		if samples == x.heard[r.self] {
			continue
		}
		for sensor := range r.caches {
			if r.caches[sensor].Contradicts(wire.Sample(samples, sensor, r.period), r.period) {
				liars = liars.With(process)
				break
			}
		}
	}
	return liars
}
