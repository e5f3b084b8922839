// Package mqttlink keeps a connection to the MQTT broker.
//
// It promises to reconnect and subscribe again without limit, and never to queue,
// retain or replay what it is given to publish. The client library does all three
// in some setting, so each connection here is a new client that does none of them.
package mqttlink

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/sensors"
)

const (
	retryEvery = 250 * time.Millisecond
	// The broker gives a connection up after one and a half times this much silence.
	keepAlive = 4 * time.Second
	// answerTimeout bounds the wait for the broker to answer a request.
	answerTimeout = 4 * time.Second
	writeTimeout  = time.Second
	// A refused subscription is asked for again, and a preferred broker tried again, this often.
	askAgainEvery = time.Second
	refusedCode   = 0x80
	filtersAtOnce = 100
)

// Options say what a link is for.
type Options struct {
	// Filters are subscribed to. Handle gets each message, in order, and must not block.
	Filters []string
	Handle  func(sensors.Message)
}

// Link is a connection that comes back by itself. It is safe for concurrent use.
type Link struct {
	config  *config.Config
	options Options
	log     zerolog.Logger
	// id is unique, since a second client with the same one would evict the first,
	// and lasting, so that a new connection evicts this link's own dead one.
	id      string
	stop    context.CancelFunc
	running sync.WaitGroup

	sessions atomic.Int64
	// without5 is the last session in which the broker refused MQTT 5.
	without5 atomic.Int64
	mu       sync.Mutex
	client   mqtt.Client // nil while there is no connection
	address  string
	trouble  error
	refused  []string
}

// Open returns at once, and connects in the background until Close.
func Open(c *config.Config, options Options, log zerolog.Logger) *Link {
	ctx, stop := context.WithCancel(context.Background())
	options.Filters = withoutOverlaps(options.Filters)
	l := &Link{config: c, options: options, log: log, id: "ballast" + rand.Text()[:14], stop: stop}
	l.running.Go(func() {
		for ctx.Err() == nil {
			// After a connection that lasted, the next attempt is at once.
			next := time.After(retryEvery)
			l.report(ctx, l.serve(ctx))
			select {
			case <-ctx.Done():
			case <-next:
			}
		}
	})
	return l
}

// withoutOverlaps drops a filter that another covers. Some brokers deliver a
// message once for each filter that it matches.
func withoutOverlaps(filters []string) []string {
	filters = slices.Compact(slices.Sorted(slices.Values(filters)))
	wide := slices.DeleteFunc(slices.Clone(filters), func(f string) bool { return !strings.ContainsAny(f, "+#") })
	return slices.DeleteFunc(filters, func(filter string) bool {
		return slices.ContainsFunc(wide, func(other string) bool {
			return other != filter && sensors.MatchTopic(other, filter) && (strings.HasSuffix(other, "#") || !strings.HasSuffix(filter, "#"))
		})
	})
}

// serve makes one connection, and returns why it ended.
func (l *Link) serve(ctx context.Context) error {
	addresses, err := l.addresses()
	if err != nil {
		return err
	}
	lost := make(chan error, len(addresses))
	client, place, err := l.connect(ctx, addresses, func(o *mqtt.ClientOptions) {
		o.SetConnectionLostHandler(func(_ mqtt.Client, err error) { lost <- err })
	})
	if err != nil {
		return err
	}
	defer client.Disconnect(uint(writeTimeout.Milliseconds()))
	retry := time.Tick(askAgainEvery)
	for pending := l.options.Filters; ; {
		if pending, err = l.subscribe(ctx, client, pending); err != nil {
			return err
		}
		l.up(client, addresses[place], pending)
		select {
		case <-ctx.Done():
			return nil
		case err := <-lost:
			return fmt.Errorf("lost the connection to %s: %w", addresses[place], err)
		case <-retry:
		}
		// Every process returns to the first broker that works, so that all end up on the same one.
		if place > 0 && l.answers(ctx, addresses[:place]) {
			return errGoingBack
		}
	}
}

var errGoingBack = errors.New("going back to a broker that is earlier in the list")

// await waits for the broker's answer. Token.Wait alone may never return.
func await(ctx context.Context, token mqtt.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(answerTimeout):
		return errors.New("the broker does not answer")
	}
}

// subscribe returns the filters that the broker refused, which is no error to the library.
func (l *Link) subscribe(ctx context.Context, client mqtt.Client, filters []string) (refused []string, err error) {
	for batch := range slices.Chunk(filters, filtersAtOnce) {
		wanted := map[string]byte{}
		for _, filter := range batch {
			wanted[filter] = 0
		}
		token := client.SubscribeMultiple(wanted, nil)
		if err := await(ctx, token); err != nil {
			return nil, fmt.Errorf("subscribe: %w", err)
		}
		granted := token.(*mqtt.SubscribeToken).Result()
		for _, filter := range slices.Sorted(maps.Keys(granted)) {
			if granted[filter] == refusedCode {
				refused = append(refused, filter)
			}
		}
	}
	return refused, nil
}

func (l *Link) up(client mqtt.Client, address string, refused []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.client == nil {
		l.sessions.Add(1)
	}
	if l.trouble != nil {
		l.log.Info().Str("url", address).Msg("connected to the MQTT broker")
	}
	if len(refused) > 0 && !slices.Equal(refused, l.refused) {
		l.log.Error().Strs("topics", refused).Msg("the MQTT broker refuses these subscriptions; check its access rules")
	}
	l.client, l.address, l.trouble, l.refused = client, address, nil, refused
}

// report logs an outage once, not at every retry.
func (l *Link) report(ctx context.Context, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if ctx.Err() == nil && (l.trouble == nil || gist(l.trouble) != gist(err)) {
		l.log.Warn().Err(err).Msg("no connection to the MQTT broker; retrying")
	}
	l.client, l.address, l.trouble = nil, "", err
}

// gist leaves out the port numbers, which differ from one attempt to the next.
func gist(err error) string { return err.Error()[strings.LastIndex(err.Error(), ":")+1:] }

// Err says why there is no connection, or is nil.
func (l *Link) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.client == nil && l.trouble == nil {
		return ErrConnecting
	}
	return l.trouble
}

// ErrConnecting says that the first attempt is still under way.
var ErrConnecting = errors.New("still connecting")

// Refused returns the filters that the broker does not let this link subscribe to.
func (l *Link) Refused() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.refused
}

// Session counts the connections made. When it changes, messages may have been missed.
func (l *Link) Session() int64 { return l.sessions.Load() }

// Broker returns the session and its broker's address, which is empty while there is no connection.
func (l *Link) Broker() (session int64, address string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.Session(), l.address
}

var errNoConnection = errors.New("no connection to the MQTT broker")

func (l *Link) connected() (mqtt.Client, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.client == nil || !l.client.IsConnectionOpen() {
		return nil, errNoConnection
	}
	return l.client, nil
}

// Publish sends a message now or never, and reports which. It may block for
// about a second.
func (l *Link) Publish(topic string, payload []byte) bool {
	client, err := l.connected()
	if err != nil {
		return false
	}
	token := client.Publish(topic, 0, false, payload)
	return token.WaitTimeout(writeTimeout) && token.Error() == nil
}

// Listen subscribes to further topics, for the present session only.
func (l *Link) Listen(ctx context.Context, topics []string) error {
	client, err := l.connected()
	if err == nil {
		_, err = l.subscribe(ctx, client, topics)
	}
	return err
}

// Ignore ends what Listen began.
func (l *Link) Ignore(ctx context.Context, topics []string) error {
	client, err := l.connected()
	for batch := range slices.Chunk(topics, filtersAtOnce) {
		if err == nil {
			err = await(ctx, client.Unsubscribe(batch...))
		}
	}
	return err
}

// Confirm returns nil once the broker has read everything that was published in a session.
// A broker answers in order, so any request will do. A publish at QoS 1 would not, since
// the broker may keep that for a device that is offline, and deliver it when it is out of date.
func (l *Link) Confirm(ctx context.Context, session int64) error {
	if err := l.Ignore(ctx, []string{l.config.MQTT.Prefix + "/none"}); err != nil || l.Session() == session {
		return err
	}
	return errNoConnection
}

// Close disconnects.
func (l *Link) Close() {
	l.stop()
	l.running.Wait()
}
