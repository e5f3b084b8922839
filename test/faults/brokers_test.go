package faults

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

func TestTheLossAndRestartOfTheOnlyBrokers(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	d.during("the only NATS server killed until the hold is over", func() {
		d.roles["nats0"].Kill()
		d.devices.Await(t, rulerTopic, rulerSafe)
		d.startServer(0)
	})
	d.awaitWhole()
	d.during("the only MQTT broker killed for 3 s", func() {
		d.mqtt.Kill()
		time.Sleep(3 * time.Second)
		d.mqtt.Start(t)
	})
	d.awaitOnCourse()
}

func TestLosingOneOfSeveralIndependentServersMissesNoCommand(t *testing.T) {
	t.Parallel()
	a, b := harness.FreeAddress(t), harness.FreeAddress(t)
	d := deploy(t, layout{nats: fmt.Sprintf(`{independent: true, urls: ["nats://%s", "nats://%s"]}`, a, b), servers: []string{"listen: " + a, "listen: " + b}})
	for i := range d.servers {
		d.masked(fmt.Sprint("independent server ", i+1, " killed"), func() {
			d.roles[fmt.Sprint("nats", i)].Kill()
			d.awaitAlarm("nats_down", "voter")
			d.startServer(i)
			d.awaitWhole()
		})
	}
	d.masked("an independent server frozen", func() {
		d.roles["nats0"].Signal(syscall.SIGSTOP)
		defer d.roles["nats0"].Signal(syscall.SIGCONT)
		d.awaitAlarm("nats_down", "voter")
		// By then the processes have dialled it again several times.
		until, stalls := time.Now().Add(4*time.Second), d.stallCount()
		d.await("it has been frozen for a while", func(s status.Status) bool {
			if slices.ContainsFunc(s.Alarms, func(a status.Alarm) bool { return a.Code != "nats_down" }) && d.stallCount() == stalls {
				t.Fatalf("a false alarm:\n%s", s)
			}
			return time.Now().After(until)
		})
	})
}

// connectAs logs in with a replica's keys, as whoever has taken over its machine can.
func (d *deployment) connectAs(id string, options ...nats.Option) (*nats.Conn, func(sender string) string) {
	s := d.open(id)
	login := s.Keys.Logins(time.Now())[0]
	conn, err := nats.Connect(s.Config.NATS.URLs[0], append(options, nats.UserInfo(login.User, login.Password))...)
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(conn.Close)
	return conn, func(sender string) string { return natsbus.Subject(s.Keys.Group, natsbus.Rounds, sender) }
}

func TestOverTLSEachProcessPublishesOnlyUnderItsOwnName(t *testing.T) {
	t.Parallel()
	dir, address := harness.Certificates(t), harness.FreeAddress(t)
	d := deploy(t, layout{
		nats:    fmt.Sprintf(`{urls: ["tls://%s"], tls: {ca: %[2]s/ca.pem, cert: %[2]s/client.pem, key: %[2]s/client.key}}`, address, dir),
		servers: []string{fmt.Sprintf("listen: %s\ntls {cert_file: \"%[2]s/server.pem\", key_file: \"%[2]s/server.key\", ca_file: \"%[2]s/ca.pem\", verify: true}", address, dir)},
	})
	secure := []nats.Option{nats.RootCAs(dir + "/ca.pem"), nats.ClientCert(dir+"/client.pem", dir+"/client.key")}
	if conn, err := nats.Connect("tls://"+address, secure...); err == nil {
		conn.Close()
		t.Error("the server admits a client without a login")
	}
	conn, subject := d.connectAs("r1", append(secure, nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))...)
	if err := conn.Publish(subject("r2"), []byte("in another's name")); err != nil {
		t.Fatal(err)
	}
	harness.Eventually(t, "the server refuses it", func() bool { return strings.Contains(fmt.Sprint(conn.LastError()), "Permissions Violation") })
}

// It is not parallel, since the flood takes the machine's processors.
func TestAFloodingPeerStarvesNobodyAndGrowsNobodysMemory(t *testing.T) {
	d := deploy(t, oneServer(t))
	conn, subject := d.connectAs("r4")
	for _, flood := range []struct{ size, perMillisecond int }{{200, 100}, {256 << 10, 1}} {
		var sent int
		d.masked(fmt.Sprintf("a flood of %d-byte frames", flood.size), func() {
			var flooding sync.WaitGroup
			defer flooding.Wait()
			flooding.Go(func() {
				junk := make([]byte, flood.size)
				for end := time.Now().Add(4 * time.Second); time.Now().Before(end); time.Sleep(time.Millisecond) {
					for range flood.perMillisecond {
						if conn.Publish(subject("r4"), junk) == nil {
							sent++
						}
					}
				}
			})
			d.awaitAlarm("flooding", "r4")
		})
		r1 := harness.Find(d.await("a status", func(s status.Status) bool { return s.Quorum }), "r1")
		if t.Logf("%d sent; r1 dropped %d, and holds %d KiB", sent, r1.Dropped.Total(), r1.HeapBytes>>10); r1.Dropped.Total() == 0 || r1.HeapBytes > 16<<20 {
			t.Error("want them counted, and not kept")
		}
		d.await("it is heard again", func(s status.Status) bool { return len(s.Alarms) == 0 || s.Alarms[len(s.Alarms)-1].Code != "flooding" })
	}
}
