// Package natsbus carries frames over NATS: one server or cluster, or several
// independent servers that each carry every frame.
//
// It promises never to give up on a server, and to drop rather than queue what it
// cannot send, since a frame is worth nothing after its period. Each sender has a
// bounded queue of its own at each receiver, so none can crowd out another.
package natsbus

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/protocol/wire"
)

// Channel is a class of traffic.
type Channel string

// The channels.
const (
	Rounds     Channel = "round"
	Commands   Channel = "command"
	Telemetry  Channel = "telemetry"
	Injections Channel = "inject"
	// Membership carries the voter's word on which replicas it follows.
	Membership Channel = "membership"
	// Overrides carries the operator's record, which has a signature in place of a frame.
	Overrides Channel = "orders"
)

// ChannelOf returns the channel for a kind of frame.
func ChannelOf(kind wire.Kind) Channel {
	switch kind {
	case wire.KindCommand:
		return Commands
	case wire.KindTelemetry:
		return Telemetry
	case wire.KindInjection:
		return Injections
	default:
		return Rounds
	}
}

// Rights returns the channels on which a principal may publish, and those to which it may subscribe.
func Rights(principal string) (publishes, subscribes []Channel) {
	switch principal {
	case config.VoterID:
		return []Channel{Telemetry, Membership}, []Channel{Commands, Injections}
	case config.MonitorID:
		return []Channel{Overrides, Injections}, []Channel{Telemetry}
	default:
		return []Channel{Rounds, Commands, Telemetry}, []Channel{Rounds, Membership, Overrides, Injections}
	}
}

// Subject returns where a sender publishes. Dots in an id are replaced, since NATS splits a subject at them.
func Subject(group string, channel Channel, sender string) string {
	return "ballast." + group + "." + string(channel) + "." + strings.ReplaceAll(sender, ".", "~")
}

// Login is a NATS user and its password.
type Login struct{ User, Password string }

// Options say who connects.
type Options struct {
	Config      *config.Config
	Group, Self string
	// Logins returns those to try, the preferred one first. A server without
	// accounts ignores them, and a login in a URL overrides them.
	Logins func() []Login
	Log    zerolog.Logger
}

// Bus is one principal's connections. It is safe for concurrent use.
type Bus struct {
	options  Options
	links    []*link
	subjects map[Channel]string
	closed   chan struct{}
	running  sync.WaitGroup
	// excess counts the frames dropped for their size, or with a muted sender's queue.
	excess atomic.Int64

	mu            sync.Mutex
	subscriptions []*subscription
}

// Open returns at once, and connects in the background.
func Open(options Options) (*Bus, error) {
	b := &Bus{options: options, subjects: map[Channel]string{}, closed: make(chan struct{})}
	publishes, _ := Rights(options.Self)
	for _, channel := range publishes {
		b.subjects[channel] = Subject(options.Group, channel, options.Self)
	}
	targets := []string{strings.Join(options.Config.NATS.URLs, ",")}
	if options.Config.NATS.Independent {
		targets = options.Config.NATS.URLs
	}
	for _, urls := range targets {
		l, err := dial(options, urls)
		if err != nil {
			b.Close()
			return nil, err
		}
		if b.links = append(b.links, l); len(targets) > 1 {
			l.outbox = make(chan outgoing, outboxSize)
			b.running.Go(func() { l.drain(b.closed) })
		}
	}
	b.running.Go(b.muteFloods)
	return b, nil
}

// Publish sends data to each server that is connected. The caller must not modify data afterwards.
func (b *Bus) Publish(channel Channel, data []byte) {
	for _, l := range b.links {
		l.publish(outgoing{b.subjects[channel], data})
	}
}

// Err says why no server is in reach, or is nil.
func (b *Bus) Err() error {
	var all []error
	for _, l := range b.links {
		err := l.err()
		if err == nil {
			return nil
		}
		all = append(all, err)
	}
	return errors.Join(all...)
}

// Unreachable names the independent servers that are out of reach.
func (b *Bus) Unreachable() (servers []string) {
	for _, l := range b.links {
		if len(b.links) > 1 && l.err() != nil {
			servers = append(servers, l.name)
		}
	}
	return servers
}

// Relogin connects again wherever a login is in use, so that the old one can be withdrawn.
func (b *Bus) Relogin() {
	for _, l := range b.links {
		if l.err() == nil && l.accounts.Load() {
			_ = l.conn.ForceReconnect() // only a closed connection refuses
		}
	}
}

// Subscribe has handle called with each frame of up to maxSize that the senders
// publish on a channel, and with the sender's place in the list. That comes from the
// subject, and is not authenticated. Calls for different senders or servers may overlap.
func (b *Bus) Subscribe(channel Channel, senders []string, maxSize int, handle func(sender int, frame []byte)) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, l := range b.links {
		for number, sender := range senders {
			if sender == b.options.Self {
				continue
			}
			s := &subscription{
				bus: b, link: l, sender: sender, subject: Subject(b.options.Group, channel, sender), maxSize: maxSize,
				handle: func(frame []byte) { handle(number, frame) },
			}
			if err := s.open(); err != nil {
				return fmt.Errorf("subscribe to %s: %w", s.subject, err)
			}
			b.subscriptions = append(b.subscriptions, s)
		}
	}
	return nil
}

// Close disconnects.
func (b *Bus) Close() {
	close(b.closed)
	for _, l := range b.links {
		l.conn.Close()
	}
	b.running.Wait()
}
