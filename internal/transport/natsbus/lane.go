package natsbus

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

const (
	// A lane queues this many messages, and this many of the largest frames.
	laneMessages = 256
	laneFrames   = 2

	policeEvery = 100 * time.Millisecond
	// A healthy sender publishes at most six frames in a period, and after a stall
	// a few periods' worth arrive at once. A flood is far more, for two checks running.
	floodMessagesPerPeriod = 50
	floodMessagesAtLeast   = 200
	floodFramesPerPeriod   = 12
	muteFor                = 3 * time.Second
)

// lane is one sender's subscription on one link.
type lane struct {
	bus     *Bus
	link    *link
	sender  string
	subject string
	maxSize int
	handle  func(frame []byte)
	bytes   atomic.Int64

	// The rest is guarded by the bus.
	subscription *nats.Subscription // nil while muted
	counted      int64
	strikes      int
	mutedAt      time.Time
}

func (la *lane) open() (err error) {
	var parts joiner
	la.subscription, err = la.link.conn.Subscribe(la.subject, func(m *nats.Msg) {
		la.bytes.Add(int64(len(m.Data)))
		if frame, ok := parts.add(m.Data, la.maxSize); !ok {
			la.bus.excess.Add(1)
		} else if frame != nil {
			la.handle(frame)
		}
	})
	if la.counted, la.strikes = 0, 0; err != nil {
		return err
	}
	return la.subscription.SetPendingLimits(laneMessages, laneFrames*la.maxSize)
}

func (la *lane) dropped() int64 {
	dropped, _ := la.subscription.Dropped() // a muted lane has none
	return int64(max(dropped, 0))
}

// police mutes a sender that floods. A queue of its own keeps it from crowding
// out the others, but its bytes would still come down the one connection.
//
// That is done only where the server has accounts. Elsewhere anyone can publish
// under any subject, and could have a healthy sender muted.
func (b *Bus) police() {
	tick := time.NewTicker(policeEvery)
	defer tick.Stop()
	for last := time.Now(); ; last = time.Now() {
		select {
		case <-b.closed:
			return
		case <-tick.C:
		}
		periods := int64(time.Since(last)/b.options.Config.Group.Period) + 1
		b.mu.Lock()
		lanes := b.lanes
		b.mu.Unlock()
		for _, l := range b.links {
			// Asking waits while the link is dialling, so it is done outside the lock.
			if l.conn.AuthRequired() {
				b.review(lanes, l, periods)
			}
		}
	}
}

func (b *Bus) review(lanes []*lane, l *link, periods int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, la := range lanes {
		switch {
		case la.link != l:
		case la.subscription != nil:
			la.review(periods)
		case time.Since(la.mutedAt) > muteFor:
			_ = la.open() // it is tried again at the next check
		}
	}
}

func (la *lane) review(periods int64) {
	delivered, _ := la.subscription.Delivered()
	total := delivered + la.dropped()
	messages, bytes := total-la.counted, la.bytes.Swap(0)
	la.counted = total
	if messages < max(floodMessagesPerPeriod*periods, floodMessagesAtLeast) && bytes < floodFramesPerPeriod*periods*int64(la.maxSize) {
		la.strikes = 0
		return
	}
	// One that floods on as soon as it is heard again needs no second check.
	again := time.Since(la.mutedAt) < 2*muteFor
	if la.strikes++; la.strikes < 2 && !again {
		return
	}
	if !again {
		la.link.log.Warn().Msgf("%s floods the network, and is not listened to while it does", la.sender)
	}
	la.bus.excess.Add(la.dropped())
	_ = la.subscription.Unsubscribe() // it fails only once the connection is closed
	la.subscription, la.mutedAt = nil, time.Now()
}

// Overload returns how many frames were too large or too many, and which senders
// have lately been muted.
func (b *Bus) Overload() (dropped int64, muted []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	dropped = b.excess.Load()
	for _, la := range b.lanes {
		if dropped += la.dropped(); time.Since(la.mutedAt) < 2*muteFor && !slices.Contains(muted, la.sender) {
			muted = append(muted, la.sender)
		}
	}
	return dropped, muted
}
