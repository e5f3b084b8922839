package mqttlink

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/sensors"
)

// dialTimeout is short, so that a broker whose machine was off is found soon after it is on.
const dialTimeout = 1500 * time.Millisecond

// addresses returns the brokers to try, in order.
func (l *Link) addresses() ([]string, error) {
	if urls := l.config.MQTT.URLs; len(urls) > 0 {
		return urls, nil
	}
	embedded, err := l.config.FindMQTT()
	return []string{"tcp://" + embedded}, err
}

// connect returns a client of the first of some brokers that accepts it, and that
// broker's index. It reads the secrets and certificates anew, so that they can be replaced.
func (l *Link) connect(ctx context.Context, addresses []string, prepare func(*mqtt.ClientOptions)) (mqtt.Client, int, error) {
	var all []error
	for place, address := range addresses {
		options, err := l.clientOptions(ctx, address)
		if err != nil {
			return nil, 0, err
		}
		prepare(options)
		client := mqtt.NewClient(options)
		if err = await(ctx, client.Connect()); err == nil {
			return client, place, nil
		}
		client.Disconnect(0)
		all = append(all, explain(address, err))
	}
	return nil, 0, errors.Join(all...)
}

// answers reports whether any of some brokers takes a connection.
func (l *Link) answers(ctx context.Context, addresses []string) bool {
	client, _, err := l.connect(ctx, addresses, func(o *mqtt.ClientOptions) { o.SetClientID(l.id + "p") })
	if err == nil {
		client.Disconnect(uint(writeTimeout.Milliseconds()))
	}
	return err == nil
}

func (l *Link) clientOptions(ctx context.Context, address string) (*mqtt.ClientOptions, error) {
	settings := l.config.MQTT
	username, userErr := settings.Username.Reveal()
	password, passwordErr := settings.Password.Reveal()
	secure, tlsErr := settings.TLS.Load()
	if err := errors.Join(userErr, passwordErr, tlsErr); err != nil {
		return nil, err
	}
	options := mqtt.NewClientOptions().AddBroker(address).SetClientID(l.id).SetProtocolVersion(4).
		SetUsername(username).SetPassword(password).SetTLSConfig(secure).
		SetLogger(slog.New(slog.DiscardHandler)). // the default formats several lines for each message, and drops them
		SetCleanSession(true).SetAutoReconnect(false).SetConnectRetry(false).
		SetKeepAlive(keepAlive).SetPingTimeout(keepAlive / 2).SetConnectTimeout(answerTimeout).SetWriteTimeout(writeTimeout).
		SetCustomOpenConnectionFn(func(u *url.URL, _ mqtt.ClientOptions) (net.Conn, error) { return dial(ctx, u, secure) }).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			if l.options.Handle != nil {
				l.options.Handle(sensors.Message{Topic: m.Topic(), Payload: m.Payload(), Retained: m.Retained(), At: time.Now()})
			}
		})
	return options, nil
}

func dial(ctx context.Context, u *url.URL, secure *tls.Config) (net.Conn, error) {
	if strings.HasPrefix(u.Scheme, "ws") {
		return mqtt.NewWebsocket(u.String(), secure, dialTimeout, nil, nil)
	}
	plain, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", u.Host)
	if err != nil {
		return nil, err
	}
	conn := &connection{TCPConn: plain.(*net.TCPConn), reader: bufio.NewReader(plain), closing: ctx}
	if !config.Secure(u.Scheme) {
		return conn, nil
	}
	secure.ServerName = cmp.Or(secure.ServerName, u.Hostname())
	encrypted := tls.Client(conn, secure)
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	if err := encrypted.HandshakeContext(ctx); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return encrypted, nil
}

type connection struct {
	*net.TCPConn
	// reader spares the three system calls in which the library reads each message.
	reader  *bufio.Reader
	closing context.Context
}

func (c *connection) Read(p []byte) (int, error) { return c.reader.Read(p) }

// Close discards unsent bytes if the connection is being given up. The kernel
// would otherwise deliver those old commands once the network is back.
func (c *connection) Close() error {
	if c.closing.Err() == nil {
		_ = c.SetLinger(0) // it is being closed either way
	}
	return c.TCPConn.Close()
}

// explain adds the fix to the usual reasons for a refused connection.
func explain(address string, err error) error {
	fix := ""
	switch {
	case errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		fix = "; check mqtt.username and mqtt.password"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		fix = "; set mqtt.tls.ca to the broker's CA, and mqtt.tls.server_name if its certificate has another name"
	case strings.Contains(err.Error(), "tls: certificate required"):
		fix = "; set mqtt.tls.cert and mqtt.tls.key"
	}
	return fmt.Errorf("%s: %w%s", address, err, fix)
}
