package harness

import (
	"crypto/rand"
	"fmt"
	"net"
	"os/user"
	"slices"
	"sort"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

// Mosquitto is a real broker that a test can stop and start.
type Mosquitto struct {
	// Address is that of a listener which admits anyone.
	Address string
	config  string
	process *Process
}

// NewMosquitto prepares a broker without starting it. The extra configuration may
// set options of the open listener, and add further listeners.
func NewMosquitto(t testing.TB, extra string) *Mosquitto {
	t.Helper()
	Need(t, "mosquitto")
	m := &Mosquitto{Address: FreeAddress(t)}
	self, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	m.config = WriteFile(t, t.TempDir(), "mosquitto.conf", fmt.Sprintf(
		"user %s\nper_listener_settings true\nset_tcp_nodelay true\nlistener %s 127.0.0.1\nallow_anonymous true\n%s\n", self.Username, Port(m.Address), extra))
	return m
}

// StartMosquitto runs an open broker until the test ends.
func StartMosquitto(t testing.TB) *Mosquitto {
	t.Helper()
	return NewMosquitto(t, "").Start(t)
}

// Port returns the port of an address.
func Port(address string) string {
	_, port, _ := net.SplitHostPort(address)
	return port
}

// URL returns the open listener's URL.
func (m *Mosquitto) URL() string { return "tcp://" + m.Address }

// Start runs the broker, and returns it once it listens.
func (m *Mosquitto) Start(t testing.TB) *Mosquitto {
	t.Helper()
	m.process = Start(t, Need(t, "mosquitto"), "-c", m.config)
	AwaitListener(t, m.Address)
	return m
}

// Kill ends the broker without warning.
func (m *Mosquitto) Kill() { m.process.Kill() }

// Stop shuts the broker down in good order.
func (m *Mosquitto) Stop(t testing.TB) {
	t.Helper()
	m.process.Signal(syscall.SIGTERM)
	m.process.Wait(t)
}

// Signal sends the broker a signal. SIGHUP has it read its access list again.
func (m *Mosquitto) Signal(signal syscall.Signal) { m.process.Signal(signal) }

// AwaitListener waits until an address accepts connections.
func AwaitListener(t testing.TB, address string) {
	t.Helper()
	Eventually(t, "something listens on "+address, func() bool {
		conn, err := net.DialTimeout("tcp", address, time.Second)
		return err == nil && conn.Close() == nil
	})
}

// Client stands in for devices. It shares no code with Ballast's own MQTT link.
type Client struct {
	client mqtt.Client

	mu      sync.Mutex
	heard   []Message
	repeats map[string]string
}

// Message is one that a Client got.
type Message struct {
	Topic, Payload string
	Retained       bool
	At             time.Time
}

// Number returns the payload as a number, and fails the test if it is none.
func (m Message) Number(t testing.TB) float64 {
	t.Helper()
	number, err := strconv.ParseFloat(m.Payload, 64)
	if err != nil {
		t.Fatalf("%s got %q, which is not a bare number", m.Topic, m.Payload)
	}
	return number
}

// Dial connects a client that records what matches the filters, and comes back after an outage.
func Dial(t testing.TB, url string, filters ...string) *Client {
	t.Helper()
	c := &Client{repeats: map[string]string{}}
	subscribed := make(chan struct{}, 1)
	c.client = mqtt.NewClient(mqtt.NewClientOptions().AddBroker(url).SetClientID("test" + rand.Text()[:12]).
		SetConnectRetry(true).SetConnectRetryInterval(50 * time.Millisecond).SetMaxReconnectInterval(50 * time.Millisecond).
		SetOnConnectHandler(func(client mqtt.Client) {
			for _, filter := range filters {
				client.Subscribe(filter, 0, c.record).WaitTimeout(Patience)
			}
			select {
			case subscribed <- struct{}{}:
			default:
			}
		}))
	c.client.Connect()
	t.Cleanup(func() { c.client.Disconnect(0) })
	select {
	case <-subscribed:
	case <-time.After(Patience):
		t.Fatalf("could not connect to %s", url)
	}
	Every(t, 50*time.Millisecond, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		for topic, payload := range c.repeats {
			c.Publish(topic, payload)
		}
	})
	return c
}

// Every calls a function again and again until the test ends.
func Every(t testing.TB, interval time.Duration, do func()) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for tick := time.Tick(interval); ; {
			select {
			case <-t.Context().Done():
				return
			case <-tick:
				do()
			}
		}
	})
}

func (c *Client) record(_ mqtt.Client, m mqtt.Message) {
	heard := Message{m.Topic(), string(m.Payload()), m.Retained(), time.Now()}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.heard = append(c.heard, heard)
}

// Publish sends a message once.
func (c *Client) Publish(topic, payload string) { c.client.Publish(topic, 0, false, payload) }

// Retain leaves a message on the broker.
func (c *Client) Retain(topic, payload string) {
	c.client.Publish(topic, 1, true, payload).WaitTimeout(Patience)
}

// Keep publishes a payload on each topic twenty times a second, from now on.
func (c *Client) Keep(payload string, topics ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, topic := range topics {
		c.repeats[topic] = payload
	}
}

// Silence ends what Keep began.
func (c *Client) Silence(topics ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, topic := range topics {
		delete(c.repeats, topic)
	}
}

// Since returns the messages on a topic that came after a time.
func (c *Client) Since(since time.Time, topic string) []Message {
	c.mu.Lock()
	defer c.mu.Unlock()
	first := sort.Search(len(c.heard), func(i int) bool { return c.heard[i].At.After(since) })
	return slices.DeleteFunc(slices.Clone(c.heard[first:]), func(m Message) bool { return m.Topic != topic })
}

// First waits for the first message after a time that passes a test.
func (c *Client) First(t testing.TB, since time.Time, topic, what string, test func(Message) bool) (found Message) {
	t.Helper()
	Eventually(t, topic+" gets "+what, func() bool {
		messages := c.Since(since, topic)
		at := slices.IndexFunc(messages, test)
		if at >= 0 {
			found = messages[at]
		}
		return at >= 0
	})
	return found
}

// Await waits for a payload on a topic, from now on.
func (c *Client) Await(t testing.TB, topic, payload string) Message {
	t.Helper()
	return c.First(t, time.Now(), topic, payload, func(m Message) bool { return m.Payload == payload })
}

// Next waits for a number of messages on a topic, from now on.
func (c *Client) Next(t testing.TB, topic string, count int) (messages []Message) {
	t.Helper()
	since := time.Now()
	Eventually(t, fmt.Sprintf("%s gets %d messages", topic, count), func() bool {
		messages = c.Since(since, topic)
		return len(messages) >= count
	})
	return messages[:count]
}

// StartNATS runs nats-server in this process, on its own kind of configuration,
// until it is shut down or the test ends.
func StartNATS(t testing.TB, configuration string) *server.Server {
	t.Helper()
	options, err := server.ProcessConfigFile(WriteFile(t, t.TempDir(), "nats.conf", configuration))
	if err != nil {
		t.Fatal(err)
	}
	options.NoSigs, options.NoLog = true, true
	s, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(Patience) {
		t.Fatal("nats-server did not come up")
	}
	return s
}
