package mqttlink

import (
	"context"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
)

// ErrNoVersion5 says that the broker answers, but does not take the MQTT 5 connection.
var ErrNoVersion5 = errors.New("the broker does not take MQTT 5")

// keepAlive5 is shorter than keepAlive, since a connection that is wrongly given up costs nothing.
const keepAlive5 = 2 * time.Second

// client5 is an MQTT 5 connection beside a link, for what MQTT 3.1.1 cannot say.
type client5 struct {
	*paho.Client
	conn   net.Conn
	answer *paho.Connack
}

// connect5 connects to the link's present broker, with its login. The context also
// decides how the connection is closed: see [connection.Close].
func (l *Link) connect5(ctx context.Context, session int64, address string, request *paho.Connect) (*client5, error) {
	if len(l.config.MQTT.URLs) == 0 || l.without5.Load() == session { // the embedded broker has only 3.1.1
		return nil, ErrNoVersion5
	}
	options, err := l.clientOptions(ctx, address)
	if err != nil {
		return nil, err
	}
	plain, err := dial(ctx, options.Servers[0], options.TLSConfig)
	if err != nil {
		return nil, explain(address, err)
	}
	first := &firstBytes{Conn: plain}
	c := &client5{conn: packets.NewThreadSafeConn(first)}
	c.Client = paho.NewClient(paho.ClientConfig{Conn: c.conn, PacketTimeout: answerTimeout})
	request.KeepAlive = uint16(keepAlive5.Seconds())
	request.Username, request.UsernameFlag = options.Username, options.Username != ""
	request.Password, request.PasswordFlag = []byte(options.Password), options.Password != ""
	request.Properties.ReceiveMaximum = new(uint16(1)) // the library's default takes half a megabyte
	request.Properties.RequestProblemInfo = true       // the protocol's default
	if c.answer, err = c.Connect(ctx, request); err == nil {
		return c, nil
	}
	if first.refusesVersion() {
		l.without5.Store(session)
		return nil, ErrNoVersion5
	}
	return nil, explain(address, err)
}

// disconnect ends the session, and waits for the broker to hang up. Closing first
// could reset the connection before the broker has read the request.
func (c *client5) disconnect() {
	_ = c.conn.SetDeadline(time.Now().Add(writeTimeout))
	goodbye := packets.Disconnect{Properties: &packets.Properties{SessionExpiryInterval: new(uint32(0))}}
	if _, err := goodbye.WriteTo(c.conn); err != nil {
		_ = c.conn.Close() // it is broken already
	}
	<-c.Done()
}

// firstBytes keeps the start of the broker's answer, since the library cannot read
// the refusal that a broker of an earlier version sends.
type firstBytes struct {
	net.Conn
	head [4]atomic.Uint32
	read int
}

func (f *firstBytes) Read(p []byte) (int, error) {
	n, err := f.Conn.Read(p)
	for i := 0; i < n && f.read < len(f.head); i, f.read = i+1, f.read+1 {
		f.head[f.read].Store(uint32(p[i]))
	}
	return n, err
}

func (f *firstBytes) refusesVersion() bool {
	const unacceptableVersion = 1 // in MQTT 3.1.1
	code := f.head[3].Load()
	return f.head[0].Load() == uint32(packets.CONNACK)<<4 && (code == unacceptableVersion || code == packets.ConnackUnsupportedProtocolVersion)
}

// Witness publishes in such a way that the broker says whether it takes the message.
// In MQTT 3.1.1, one that its access rules forbid is dropped without a word.
type Witness struct {
	client *client5
	// Session is that of the link when the witness connected.
	Session int64
}

// NewWitness connects one to the link's present broker.
func (l *Link) NewWitness(ctx context.Context) (*Witness, error) {
	session, address := l.Broker()
	if address == "" {
		return nil, errNoConnection
	}
	client, err := l.connect5(ctx, session, address, &paho.Connect{ClientID: l.id + "w", CleanStart: true, Properties: &paho.ConnectProperties{}})
	if err != nil {
		return nil, err
	}
	return &Witness{client, session}, nil
}

// Publish sends a message at QoS 1, and reports whether the broker refused it. The message
// expires after a second, so that it is not kept for a device that is offline.
func (w *Witness) Publish(topic string, payload []byte) (refused bool, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), writeTimeout)
	defer cancel()
	answer, err := w.client.Publish(ctx, &paho.Publish{Topic: topic, Payload: payload, QoS: 1, Properties: &paho.PublishProperties{MessageExpiry: new(uint32(1))}})
	if answer != nil {
		return answer.ReasonCode >= refusedCode, nil
	}
	_ = w.client.conn.Close() // or the message could still arrive, after later ones
	return false, err
}

// Gone reports whether the connection has ended.
func (w *Witness) Gone() bool { return ended(w.client.Done()) }

// Close disconnects.
func (w *Witness) Close() { w.client.disconnect() }

func ended(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
