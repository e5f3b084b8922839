// Package bus carries frames over NATS.
//
// It promises never to give up on the broker, to notice a dead link within
// seconds, and to drop rather than queue what it cannot send: a frame is worth
// nothing after its period.
package bus

import (
	"errors"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/broker"
	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/wire"
)

// Channel is a class of traffic. Its subjects are ballast.GROUP.CHANNEL.SENDER.
type Channel string

// The channels.
const (
	Rounds     Channel = "round"
	Commands   Channel = "command"
	Telemetry  Channel = "telemetry"
	Injections Channel = "inject"
	// Orders carries the operator's record, which has a signature in place of a frame.
	Orders Channel = "orders"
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

const (
	retryEvery = 200 * time.Millisecond
	// patience bounds a dial, a blocked write, and the time between pings.
	patience = time.Second
)

// Bus is one principal's connection. It is safe for concurrent use.
type Bus struct {
	conn   *nats.Conn
	prefix string
	sender string
	log    zerolog.Logger

	mu      sync.Mutex
	trouble error
}

// Open returns at once, and connects in the background.
func Open(c *config.Config, group, sender string, log zerolog.Logger) (*Bus, error) {
	b := &Bus{prefix: "ballast." + group + ".", sender: token(sender), log: log}
	options := []nats.Option{
		nats.Name("ballast " + sender), nats.NoEcho(), nats.RetryOnFailedConnect(true), nats.IgnoreAuthErrorAbort(),
		nats.MaxReconnects(-1), nats.ReconnectWait(retryEvery), nats.ReconnectJitter(retryEvery/4, retryEvery/4),
		nats.ReconnectBufSize(-1), // 0 would leave the buffer on, and it replays stale frames
		nats.Timeout(patience), nats.FlusherTimeout(patience), nats.PingInterval(patience), nats.MaxPingsOutstanding(2),
		nats.NoCallbacksAfterClientClose(),
		nats.ConnectHandler(b.connected), nats.ReconnectHandler(b.connected),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { b.report(err, "lost the NATS broker; retrying") }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { b.report(err, "cannot reach the NATS broker; retrying") }),
		// A refused publish and a slow consumer show up only here.
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { b.report(err, "NATS dropped frames") }),
	}
	urls := strings.Join(c.NATS.URLs, ",")
	if urls == "" {
		urls, options = "nats://embedded", append(options, nats.SkipHostLookup(), nats.SetCustomDialer(embedded{c}))
	}
	var err error
	b.conn, err = nats.Connect(urls, options...)
	return b, err
}

// token makes an id fit into one level of a subject.
func token(id string) string { return strings.ReplaceAll(id, ".", "~") }

// embedded dials wherever the embedded broker is now.
type embedded struct{ config *config.Config }

func (e embedded) Dial(network, _ string) (net.Conn, error) {
	address, err := broker.FindNATS(e.config)
	if err != nil {
		return nil, err
	}
	return net.DialTimeout(network, address, patience)
}

func (b *Bus) connected(*nats.Conn) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.trouble != nil {
		b.log.Info().Msg("connected to the NATS broker")
	}
	b.trouble = nil
}

// report logs trouble once, not at every retry.
func (b *Bus) report(err error, what string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err != nil && (b.trouble == nil || b.trouble.Error() != err.Error()) {
		b.trouble = err
		b.log.Warn().Err(err).Msg(what)
	}
}

// Err says why the broker is out of reach, or is nil.
func (b *Bus) Err() error {
	if b.conn.IsConnected() {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.trouble != nil {
		return b.trouble
	}
	return errors.New("no connection to the NATS broker")
}

// Publish sends data if there is a connection, and otherwise drops it.
func (b *Bus) Publish(channel Channel, data []byte) {
	if err := b.conn.Publish(b.prefix+string(channel)+"."+b.sender, data); errors.Is(err, nats.ErrMaxPayload) {
		b.report(err, "a frame is too large for the NATS broker; raise its max_payload, or split the group")
	}
}

// Subscribe returns what others send on a channel. Beyond the capacity, it is dropped.
func (b *Bus) Subscribe(channel Channel, capacity int) (<-chan *nats.Msg, error) {
	messages := make(chan *nats.Msg, capacity)
	_, err := b.conn.ChanSubscribe(b.prefix+string(channel)+".*", messages)
	return messages, err
}

// Close sends what is pending, and disconnects.
func (b *Bus) Close() { b.conn.Close() }
