package mqttlink

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"math"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.golang/paho"
	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// WillSilence is the least silence after which a broker takes a will's holder for gone.
const WillSilence = keepAlive5 * 3 / 2

// Will is a message that the broker is to send when its holder is gone.
type Will struct {
	Topic, Payload string
	// Delay is how long the broker waits first. It is rounded up to whole seconds.
	Delay time.Duration
	// Watch has the connection of a delayed will listen to the topic, for [HeldWill.Sent].
	Watch bool
}

// HeldWill is a connection that does nothing but hold a will.
type HeldWill struct {
	Address string
	// Delayed says that the broker waits before it sends the will. Whoever holds the will
	// for the same topic in that time, in any process, takes this one over and cancels it.
	Delayed bool
	// TakenOver says that this connection did so. The earlier will was then not sent,
	// unless the broker has shut down in between.
	TakenOver bool

	conn     net.Conn
	done     <-chan struct{}
	withdraw func()
	// heardLast says that the last message on the topic had the will's payload.
	heardLast atomic.Bool
}

// Hold leaves a will with the link's present broker, with its delay if the broker can.
func (l *Link) Hold(ctx context.Context, will Will) (*HeldWill, error) {
	session, address := l.Broker()
	if address == "" {
		return nil, errNoConnection
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if will.Delay > 0 {
		if held, err := l.holdDelayed(ctx, session, address, will); !errors.Is(err, ErrNoVersion5) {
			return held, err
		}
	}
	return l.holdUndelayed(ctx, address, will)
}

func (l *Link) holdDelayed(ctx context.Context, session int64, address string, will Will) (*HeldWill, error) {
	// The session lasts just as long as the will waits, so finding it there means that the will was not sent.
	seconds := uint32(min((will.Delay+time.Second-1)/time.Second, math.MaxInt32))
	client, err := l.connect5(ctx, session, address, &paho.Connect{
		ClientID: "ballast" + Digest(will.Topic), Properties: &paho.ConnectProperties{SessionExpiryInterval: &seconds},
		WillMessage:    &paho.WillMessage{Topic: will.Topic, Payload: []byte(will.Payload)},
		WillProperties: &paho.WillProperties{WillDelayInterval: &seconds},
	})
	if err != nil {
		return nil, err
	}
	if granted := client.answer.Properties; granted != nil && granted.SessionExpiryInterval != nil && *granted.SessionExpiryInterval < seconds {
		client.disconnect()
		return nil, ErrNoVersion5
	}
	held := &HeldWill{
		Address: address, Delayed: true, TakenOver: client.answer.SessionPresent,
		conn: client.conn, done: client.Done(), withdraw: client.disconnect,
	}
	if will.Watch {
		client.AddOnPublishReceived(func(m paho.PublishReceived) (bool, error) {
			held.heardLast.Store(!m.Packet.Retain && string(m.Packet.Payload) == will.Payload)
			return true, nil
		})
		_, _ = client.Subscribe(ctx, &paho.Subscribe{Subscriptions: []paho.SubscribeOptions{{Topic: will.Topic}}}) // the will is held either way
	}
	return held, nil
}

// holdUndelayed uses a client id of this link's own, since a takeover would send the will.
func (l *Link) holdUndelayed(ctx context.Context, address string, will Will) (*HeldWill, error) {
	done := make(chan struct{})
	end := sync.OnceFunc(func() { close(done) })
	held := &HeldWill{Address: address, done: done}
	client, _, err := l.connect(ctx, []string{address}, func(o *mqtt.ClientOptions) {
		open := o.CustomOpenConnectionFn
		o.SetClientID("ballast"+Digest(l.id, will.Topic)).SetWill(will.Topic, will.Payload, 0, false).
			SetConnectionLostHandler(func(mqtt.Client, error) { end() }).
			SetCustomOpenConnectionFn(func(u *url.URL, o mqtt.ClientOptions) (conn net.Conn, err error) {
				held.conn, err = open(u, o)
				return held.conn, err
			})
	})
	if err != nil {
		return nil, err
	}
	held.withdraw = func() {
		client.Disconnect(uint(writeTimeout.Milliseconds()))
		end()
	}
	return held, nil
}

// Digest returns 16 letters and digits that stand for some names, as in a client id.
func Digest(names ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(names, "\x00")))
	return hex.EncodeToString(sum[:8])
}

// Gone reports whether the connection has ended, by a fault or a takeover.
func (h *HeldWill) Gone() bool { return ended(h.done) }

// Sent reports, once the connection is gone, whether the last thing that it heard was its own will. A broker
// that shuts down may send that and hang up. A connection that is busy writing is then reset, and can miss it.
func (h *HeldWill) Sent() bool { return h.heardLast.Load() }

// Withdraw disconnects, and the will is not sent.
func (h *HeldWill) Withdraw() { h.withdraw() }

// Abandon disconnects as a dying process does, so that the will takes its course.
func (h *HeldWill) Abandon() {
	_ = h.conn.Close() // it is closed either way
	<-h.done
}
