package controller

import (
	"crypto/sha256"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// oral is the default protocol, which needs no signatures: two rounds for the
// readings (exchange.go), and then t+1 of oral messages for the reports.
//
// What is agreed on is each report's digest. The reports themselves travel only
// from their authors and in the first relay, so liars cannot swell later frames.
// That is enough: a digest can win only if a healthy relayer has passed its
// report to everyone.
type oral struct {
	*Replica  `state:"fixed"`
	agreement *stabilize.Agreement
	relay     wire.Relay
	cells     []uint32
}

func newOral(r *Replica) *oral {
	return &oral{Replica: r, agreement: stabilize.New(r.group.layout.Slots, r.group.layout.Tolerate)}
}

func (o *oral) sendReadings(m *wire.Readings) {
	o.agreement.Correct(o.period)
	o.broadcast(m.Encode())
}

func (o *oral) sendReport(report *wire.Report) {
	if !o.found.unsure {
		report.Accusations[spares.TwoFaced] = o.halted()
	}
	m := wire.State{Seats: o.rollCall.Seats(), Report: report.Encode()}
	o.broadcast(m.Encode())
}

func (o *oral) attendance() attendance {
	return attendance{awaited: o.expected(), due: o.group.layout.Everyone()}
}

func (o *oral) hear(round int, heard spares.Set, bodies []string) {
	switch kind := Kind(round); kind {
	case wire.KindReadings:
		o.hearReadings(heard, bodies)
	case wire.KindEcho:
		o.hearEchoes(heard, bodies)
		o.control()
	case wire.KindState:
		o.hearStates(heard, bodies)
	default:
		o.hearRelays(int(kind-wire.KindState), heard, bodies)
	}
}

func (o *oral) hearStates(heard spares.Set, bodies []string) {
	p := &o.repair
	p.forget()
	heard = o.decodeAll(heard, func(process int) bool {
		var m wire.State
		if !m.Decode(bodies[process]) || !o.isReport(m.Report) {
			return false
		}
		p.direct[process], o.exchange.seats[process] = m.Report, m.Seats
		return true
	})
	o.rollCall.Crowned(o.period, o.exchange.seats, heard)
	o.agreement.Hear(o.period, o.voices(heard, p.direct))
	o.sendRelay(1)
}

func (o *oral) sendRelay(round int) {
	p := &o.repair
	relay := wire.Relay(o.agreement.Relay(round, o.cells[:0]))
	if o.cells = relay.Cells; round == 1 {
		p.values = p.values[:0]
		for _, digest := range relay.Values {
			p.values = append(p.values, p.recall(digest))
		}
		relay.Values = p.values
	}
	o.broadcast(relay.Encode())
}

func (o *oral) hearRelays(round int, heard spares.Set, bodies []string) {
	for slot := range o.group.layout.Slots {
		var said stabilize.Relay
		if voice := o.rollCall.Voice(slot, heard); voice >= 0 && o.decodeRelay(round, bodies[voice]) {
			said = stabilize.Relay(o.relay)
		} else if voice >= 0 {
			o.garbled(spares.Set(0).With(voice))
		}
		o.agreement.Copy(round, slot, said)
	}
	if o.waiting() {
		o.sendRelay(round + 1)
		return
	}
	o.end(o.adopt(o.agreement.Decide(o.repair.values[:0]), nil))
}

// decodeRelay leaves a relay of digests in o.relay.
func (o *oral) decodeRelay(round int, body string) bool {
	relay := &o.relay
	if !relay.Decode(body) || (round == 1 && len(relay.Values) > o.group.layout.Slots) {
		return false
	}
	for i, value := range relay.Values {
		if round == 1 && o.isReport(value) {
			relay.Values[i] = o.repair.learn(value)
		} else if round == 1 || len(value) != sha256.Size {
			return false
		}
	}
	return true
}
