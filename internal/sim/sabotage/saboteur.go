// Package sabotage makes healthy code misbehave, from outside. Code that runs a plant
// does not import it.
//
// A [Saboteur] rewrites what a replica sends, [Scramble] and [Forge] overwrite its memory, a
// [Sensor] spoils a simulated reading, and an [Injector] applies faults to a live replica.
package sabotage

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ballast-control/ballast/controller"
	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/node/member"
	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// draft is a message that is not sealed yet.
type draft struct {
	wire.Message
	to uint64
	at time.Time
}

// divide returns the draft for its receivers that are in a set, and for the rest.
func (d draft) divide(set uint64) (inside, outside draft) {
	inside, outside = d, d
	inside.to, outside.to = d.to&set, d.to&^set
	return inside, outside
}

// Saboteur stands between a healthy replica and the network. It holds the
// replica's keys and no others.
type Saboteur struct {
	replica *member.Replica
	group   *controller.Group
	plan    faultmodel.Plan
	self    int
	signer  wire.Signer
	// binary says of each sensor whether it is a contact.
	binary    []bool
	codec     *wire.Codec
	random    *rand.Rand
	kinds     []fault.Kind
	collusion collusion
	// claim is what it says while it has the fault Usurp.
	claim claim
	// overheard are recent frames, to be replayed.
	overheard [8][]byte
}

// NewSaboteur returns a saboteur that does nothing until Set.
func NewSaboteur(replica *member.Replica, group *controller.Group, id wire.Identity, seed uint64) *Saboteur {
	c := group.Config()
	return &Saboteur{
		replica: replica, group: group, plan: faultmodel.PlanOf(c.FaultModel, c.Tolerate, !c.AllRounds), self: id.Self, signer: id, binary: binarySensors(group),
		codec: wire.NewCodec(id), random: rand.New(rand.NewPCG(seed, uint64(id.Self))), collusion: newCollusion(group.Layout()),
	}
}

func binarySensors(group *controller.Group) []bool {
	binary, end := make([]bool, len(group.Sensors())), len(group.Sensors())
	for _, input := range slices.Backward(group.Config().Inputs) {
		for range input.Measurement.Sensors {
			end--
			binary[end] = input.Binary
		}
	}
	return binary
}

// SignWith gives the saboteur another signer than its identity: the one that its replica has.
func (s *Saboteur) SignWith(signer wire.Signer) { s.signer = signer }

// Set takes the faults in force in the whole group, which tell it its allies.
func (s *Saboteur) Set(lasting fault.Schedule) {
	s.kinds, s.collusion.allies = lasting.OfProcess(s.self), lasting.Processes(fault.Split)
	if s.replica.Disk != nil {
		s.replica.Disk = Disk(s.replica.Disk, s.does(fault.Disk))
	}
	if s.does(fault.Usurp) {
		s.claim = newClaim(s.group, lasting.Processes(fault.Usurp))
	}
	if s.replica.Interceptor = nil; lasting.Processes().Has(s.self) {
		s.replica.Interceptor = s
	}
}

// Disk returns a disk that has failed, or one that works again.
func Disk(d member.Disk, failed bool) member.Disk {
	if was, wrapped := d.(failedDisk); wrapped {
		d = was.Disk
	}
	if failed {
		return failedDisk{d}
	}
	return d
}

// failedDisk can still be read.
type failedDisk struct{ member.Disk }

// Load notices the failure, as that of a live process does.
func (d failedDisk) Load(now time.Time) *controller.Checkpoint {
	return member.InDoubt(d.Disk.Load(now))
}

func (failedDisk) Store(*controller.Checkpoint) {}

func (s *Saboteur) does(kind fault.Kind) bool { return slices.Contains(s.kinds, kind) }

// Overhear shows the saboteur a frame that came in, and its message.
func (s *Saboteur) Overhear(frame []byte, m wire.Message) {
	if s.does(fault.Babble) {
		s.overheard[s.random.IntN(len(s.overheard))] = frame
	}
	if s.does(fault.Split) && !s.relayed(m) {
		s.collusion.overhear(m)
	}
}

// Send appends what goes out in place of a message.
func (s *Saboteur) Send(out []member.Packet, m wire.Message) []member.Packet {
	drafts := []draft{{Message: m, to: wire.Everyone}}
	for _, stage := range []struct {
		kind    fault.Kind
		rewrite func(draft) []draft
	}{
		{fault.Usurp, s.usurp}, {fault.Miscommand, s.miscommand}, {fault.Slander, s.slander},
		{fault.Lie, s.lie}, {fault.Split, s.split}, {fault.Equivocate, s.equivocate},
		{fault.Skip, s.skip}, {fault.Omit, s.omit}, {fault.Slow, s.slow}, {fault.Late, s.late},
	} {
		if s.does(stage.kind) {
			var rewritten []draft
			for _, d := range drafts {
				rewritten = append(rewritten, stage.rewrite(d)...)
			}
			drafts = rewritten
		}
	}
	first := len(out)
	for _, d := range drafts {
		out = append(out, member.Packet{Kind: d.Kind, Frame: s.codec.Seal(d.Message, d.to), To: d.to, At: d.at})
	}
	if s.does(fault.Babble) {
		out = s.babble(out, m)
		s.random.Shuffle(len(out)-first, func(i, j int) { out[first+i], out[first+j] = out[first+j], out[first+i] })
	}
	return out
}

func (s *Saboteur) omit(d draft) []draft {
	if s.random.IntN(2) == 0 {
		d, _ = d.divide(s.random.Uint64())
	}
	return []draft{d}
}

func (s *Saboteur) skip(d draft) []draft {
	if s.random.IntN(2) == 0 {
		return nil
	}
	return []draft{d}
}

// slow holds a frame back from all peers alike, for about as long as a round lasts.
func (s *Saboteur) slow(d draft) []draft {
	round := float64(s.plan.Deadline(s.group.Config().Period, 0))
	d.at = time.Unix(0, d.Sent).Add(time.Duration((0.8 + s.random.Float64()*0.6) * round))
	return []draft{d}
}

// late aims at the deadline, so that a frame beats it at some peers only.
func (s *Saboteur) late(d draft) []draft {
	some, others := d.divide(s.random.Uint64())
	deadline, period := s.group.StartOf(d.Period).Add(s.group.Deadline(d.Kind)), float64(s.group.Config().Period)
	some.at = deadline.Add(time.Duration((s.random.Float64()*0.06 - 0.05) * period))
	others.at = deadline.Add(time.Duration((s.random.Float64()*0.08 - 0.03) * period))
	return []draft{some, others}
}

// lie tells all peers the same lie, which differs from any other liar's.
func (s *Saboteur) lie(d draft) []draft {
	d.Body = s.falsify(d.Message, 1+float64(s.self)/10, false)
	return []draft{d}
}

// miscommand is faithful to its peers. All that have the fault send the voter the same lie.
func (s *Saboteur) miscommand(d draft) []draft {
	if d.Kind == wire.KindCommand {
		d.Body = s.falseCommand(d.Body, 1)
	}
	return []draft{d}
}

func (s *Saboteur) equivocate(d draft) []draft {
	truthful, rest := d.divide(s.random.Uint64())
	high, low := rest.divide(s.random.Uint64())
	high.Body = s.falsify(d.Message, 1+s.random.Float64(), true)
	low.Body = s.falsify(d.Message, -1-s.random.Float64(), true)
	period := int64(s.group.Config().Period)
	high.Sent, low.Sent = d.Sent+period, d.Sent-period
	return []draft{truthful, high, low}
}

func (s *Saboteur) babble(out []member.Packet, m wire.Message) []member.Packet {
	noise := make([]byte, s.random.IntN(200))
	for i := range noise {
		noise[i] = byte(s.random.Uint32())
	}
	honest := s.codec.Seal(m, wire.Everyone)
	misattributed, garbled, untimely := m, m, m
	misattributed.From, misattributed.Body = s.random.IntN(s.group.Layout().Processes()), s.falsify(m, 3, true)
	garbled.Body = randomString(m.Body, s.random)
	untimely.Period += s.random.Int64N(7) - 3
	frames := [][]byte{noise, honest[:s.random.IntN(len(honest))], s.overheard[s.random.IntN(len(s.overheard))]}
	for _, forged := range []wire.Message{misattributed, garbled, untimely} {
		frames = append(frames, s.codec.Seal(forged, wire.Everyone))
	}
	for _, frame := range frames {
		out = append(out, member.Packet{Kind: m.Kind, Frame: frame, To: wire.Everyone})
	}
	s.overheard[s.random.IntN(len(s.overheard))] = honest
	return out
}
