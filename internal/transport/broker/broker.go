// Package broker embeds nats-server, as the NATS and the MQTT broker.
//
// They are two servers. If they were one, every MQTT client could read and flood the
// replicas' subjects.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

const (
	usualMQTT = "127.0.0.1:1883"
	anyPort   = "127.0.0.1:0"
	// maxPayload is the largest frame that the embedded NATS broker carries in one part.
	maxPayload = 8 << 20
)

// Brokers are the running embedded brokers.
type Brokers struct {
	config.Addresses
	log     zerolog.Logger
	closers []func()
}

// Start runs the brokers that a configuration leaves to Ballast, and records
// their addresses for the other roles. It takes the addresses of the last run
// again if it can, since devices may know them.
func Start(c *config.Config, log zerolog.Logger) (_ *Brokers, err error) {
	b := &Brokers{log: log}
	if !c.NATS.Embedded() && !c.MQTT.Embedded() {
		return b, nil
	}
	release, err := files.Lock(c.DataDir, "broker")
	if err != nil {
		return nil, fmt.Errorf("this group's broker is already running: %s is %w", c.DataDir, err)
	}
	b.closers = append(b.closers, release)
	defer func() {
		if err != nil {
			b.Close()
		}
	}()
	last := c.RecordedAddresses()
	if c.NATS.Embedded() {
		if err := b.startNATS(c, firstFree(c.NATS.Listen, last.NATS)); err != nil {
			return nil, fmt.Errorf("start the NATS broker: %w", err)
		}
	}
	if c.MQTT.Embedded() {
		if err := b.startMQTT(c, firstFree(c.MQTT.Listen, usualMQTT, last.MQTT)); err != nil {
			return nil, fmt.Errorf("start the MQTT broker: %w; set mqtt.listen to a free address, or mqtt.url to a broker of your own", err)
		}
	}
	if err := c.RecordAddresses(b.Addresses); err != nil {
		log.Error().Err(err).Msg("could not record the brokers' addresses, so only roles that know them can connect")
	}
	return b, nil
}

// firstFree returns the configured address, or else a preferred one that is free,
// or else one for any free port.
func firstFree(configured string, preferred ...string) string {
	for _, address := range preferred {
		if host, _, _ := net.SplitHostPort(address); configured == "" && host == "127.0.0.1" && canListen(address) == nil {
			return address
		}
	}
	return cmp.Or(configured, anyPort)
}

// canListen says why nothing can listen on an address, if so.
func canListen(address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	return listener.Close()
}

// ClaimURLs has the embedded brokers listen at those of the configured plain URLs
// that are this machine's and free, and reports whether there are any.
func ClaimURLs(c *config.Config) bool {
	claim := func(urls ...string) string {
		for _, text := range urls {
			if u, err := url.Parse(text); err == nil && slices.Contains([]string{"nats", "tcp", "mqtt"}, u.Scheme) && canListen(u.Host) == nil {
				return u.Host
			}
		}
		return ""
	}
	c.NATS.Listen, c.MQTT.Listen = claim(c.NATS.URLs...), claim(c.MQTT.URLs...)
	return c.NATS.Listen != "" || c.MQTT.Listen != ""
}

// hostAndPort checks an address first, since the server would only log a failure.
func hostAndPort(address string) (string, int, error) {
	host, text, _ := net.SplitHostPort(address)
	port, _ := strconv.Atoi(text)
	return host, cmp.Or(port, server.RANDOM_PORT), canListen(address)
}

func (b *Brokers) startMQTT(c *config.Config, address string) error {
	host, port, err := hostAndPort(address)
	if err != nil {
		return err
	}
	// MQTT needs JetStream. Its store is thrown away, so nothing retained or
	// queued outlasts the broker, and a full data directory cannot stop it.
	store, err := os.MkdirTemp("", "ballast-mqtt-")
	if err != nil {
		return err
	}
	b.closers = append(b.closers, func() { _ = os.RemoveAll(store) })
	options := &server.Options{
		ServerName: "ballast", Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: store,
		MQTT: server.MQTTOpts{Host: host, Port: port, ConsumerMemoryStorage: true},
	}
	if options.Username, err = c.MQTT.Username.Reveal(); err == nil {
		options.Password, err = c.MQTT.Password.Reveal()
	}
	if err != nil {
		return err
	}
	s, err := b.run(options)
	if err != nil {
		return err
	}
	variables, err := s.Varz(nil)
	if err != nil {
		return err
	}
	b.MQTT = config.Reachable(host, variables.MQTT.Port)
	b.log.Info().Str("url", "tcp://"+b.MQTT).Msg("the embedded MQTT broker is up")
	if c.MQTT.Listen == "" && b.MQTT != usualMQTT {
		b.log.Warn().Msgf("%s is taken; if your devices use the broker there, set mqtt.url to it", usualMQTT)
	}
	return nil
}

func (b *Brokers) run(options *server.Options) (*server.Server, error) {
	options.NoSigs = true
	s, err := server.NewServer(options)
	if err != nil {
		return nil, err
	}
	s.SetLogger(serverLog{b.log}, false, false)
	s.Start()
	b.closers = append(b.closers, func() {
		// An MQTT client that is just connecting holds the shutdown up for seconds.
		down := make(chan struct{})
		go func() {
			s.Shutdown()
			close(down)
		}()
		select {
		case <-down:
		case <-time.After(time.Second):
		}
	})
	if !s.ReadyForConnections(10 * time.Second) {
		return nil, errors.New("it did not come up")
	}
	return s, nil
}

// Close stops the brokers.
func (b *Brokers) Close() {
	for _, stop := range slices.Backward(b.closers) {
		stop()
	}
}

// serverLog passes on the server's errors and, for debugging, the rest.
type serverLog struct{ log zerolog.Logger }

func (l serverLog) Fatalf(format string, v ...any)  { l.log.Error().Msgf("broker: "+format, v...) }
func (l serverLog) Errorf(format string, v ...any)  { l.log.Warn().Msgf("broker: "+format, v...) }
func (l serverLog) Warnf(format string, v ...any)   { l.Debugf(format, v...) }
func (l serverLog) Noticef(format string, v ...any) { l.Debugf(format, v...) }
func (l serverLog) Debugf(format string, v ...any)  { l.log.Debug().Msgf("broker: "+format, v...) }
func (l serverLog) Tracef(string, ...any)           {}
