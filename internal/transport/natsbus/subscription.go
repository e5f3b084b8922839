package natsbus

import (
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// A subscription queues this many messages, and this many of the largest frames.
	queuedMessages = 256
	queuedFrames   = 2

	floodCheckEvery = 100 * time.Millisecond
	// A healthy sender publishes at most six frames in a period, and after a stall
	// a few periods' worth arrive at once. A flood is far more, for two checks running.
	floodMessagesPerPeriod = 50
	floodMessagesAtLeast   = 200
	floodFramesPerPeriod   = 12
	muteFor                = 3 * time.Second
)

// subscription receives one sender's frames on one link.
type subscription struct {
	bus     *Bus
	link    *link
	sender  string
	subject string
	maxSize int
	handle  func(frame []byte)
	bytes   atomic.Int64

	// The rest is guarded by the bus.
	active  *nats.Subscription // nil while muted
	counted int64
	strikes int
	mutedAt time.Time
}

func (s *subscription) open() (err error) {
	var parts joiner
	s.active, err = s.link.conn.Subscribe(s.subject, func(m *nats.Msg) {
		s.bytes.Add(int64(len(m.Data)))
		if frame, ok := parts.add(m.Data, s.maxSize); !ok {
			s.bus.excess.Add(1)
		} else if frame != nil {
			s.handle(frame)
		}
	})
	if s.counted, s.strikes = 0, 0; err != nil {
		return err
	}
	return s.active.SetPendingLimits(queuedMessages, queuedFrames*s.maxSize)
}

func (s *subscription) dropped() int64 {
	dropped, _ := s.active.Dropped() // a muted subscription has none
	return int64(max(dropped, 0))
}

// muteFloods mutes a sender that floods. A queue of its own keeps it from crowding
// out the others, but its bytes would still come down the one connection.
//
// That is done only where the server has accounts. Elsewhere anyone can publish
// under any subject, and could have a healthy sender muted.
func (b *Bus) muteFloods() {
	tick := time.Tick(floodCheckEvery)
	for last := time.Now(); ; last = time.Now() {
		select {
		case <-b.closed:
			return
		case <-tick:
		}
		periods := int64(time.Since(last)/b.options.Config.Group.Period) + 1
		for _, l := range b.links {
			if l.accounts.Load() && l.err() == nil {
				b.review(l, periods)
			}
		}
	}
}

func (b *Bus) review(l *link, periods int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, s := range b.subscriptions {
		switch {
		case s.link != l:
		case s.active != nil:
			if _, due := l.denial(s.subject); due {
				_ = errors.Join(s.active.Unsubscribe(), s.open()) // it fails only once the connection is closed
			} else {
				s.review(periods)
			}
		case time.Since(s.mutedAt) > muteFor:
			_ = s.open() // it is tried again at the next check
		}
	}
}

func (s *subscription) review(periods int64) {
	delivered, _ := s.active.Delivered()
	total := delivered + s.dropped()
	messages, bytes := total-s.counted, s.bytes.Swap(0)
	s.counted = total
	if messages < max(floodMessagesPerPeriod*periods, floodMessagesAtLeast) && bytes < floodFramesPerPeriod*periods*int64(s.maxSize) {
		s.strikes = 0
		return
	}
	// A sender that floods again as soon as it is unmuted needs no second check.
	again := time.Since(s.mutedAt) < 2*muteFor
	if s.strikes++; s.strikes < 2 && !again {
		return
	}
	if !again {
		s.link.log.Warn().Msgf("%s floods the network, and is not listened to while it does", s.sender)
	}
	s.bus.excess.Add(s.dropped())
	_ = s.active.Unsubscribe() // it fails only once the connection is closed
	s.active, s.mutedAt = nil, time.Now()
}

// Overload returns how many frames were too large or too many, and which senders
// have lately been muted.
func (b *Bus) Overload() (dropped int64, muted []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	dropped = b.excess.Load()
	for _, s := range b.subscriptions {
		if dropped += s.dropped(); time.Since(s.mutedAt) < 2*muteFor && !slices.Contains(muted, s.sender) {
			muted = append(muted, s.sender)
		}
	}
	return dropped, muted
}
