package faults

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

func (d *deployment) command(args ...string) harness.Result {
	return harness.Run(d.t, harness.Ballast, append(args, "-c", filepath.Join(d.office, "ballast.yaml"))...)
}

// restartWith restarts a role on the office's configuration, with one replacement.
func (d *deployment) restartWith(role, from, to string) {
	text, err := os.ReadFile(filepath.Join(d.office, "ballast.yaml"))
	if err != nil || !strings.Contains(string(text), from) {
		d.t.Fatal(from, err)
	}
	harness.WriteFile(d.t, d.folders[role], "ballast.yaml", strings.Replace(string(text), from, to, 1))
	d.roles[role].Kill()
	d.start(role)
}

func TestKeysRotateOnARunningGroup(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	oldLogin, oldOperator := d.open("r1").Keys.Logins(time.Now())[0], t.TempDir()
	if err := os.CopyFS(oldOperator, os.DirFS(d.office)); err != nil {
		t.Fatal(err)
	}
	d.masked("a rotation that reaches one replica late", func() {
		if result := d.command("keygen", "--rotate", "--in", "6s"); result.Code != 0 || strings.Contains(result.Stdout, "stays valid") {
			t.Fatal(result)
		}
		for _, role := range []string{"r1", "r2", "r3", "voter"} {
			d.handKeys(role)
		}
		d.awaitAlarm("keys_outdated", "r4")
		if text := d.awaitAlarm("process_mismatch", "r4"); !strings.Contains(text, "has other keys") {
			t.Error(text)
		}
		d.handKeys("r4")
		d.awaitHeard("r4")
		harness.Eventually(t, "the old logins are withdrawn", func() bool {
			d.command("keygen")
			conn, err := nats.Connect(d.monitor.Site.Config.NATS.URLs[0], nats.UserInfo(oldLogin.User, oldLogin.Password))
			conn.Close()
			return err != nil
		})
	})
	if result := d.command("set", "heater", "kp", "9"); result.Code != 0 {
		t.Error(result)
	}
	operator, err := os.ReadFile(filepath.Join(oldOperator, "data", "keys", "operator.json"))
	if err != nil {
		t.Fatal(err)
	}
	harness.WriteFile(t, d.office, "data/keys/operator.json", string(operator))
	if result := d.command("set", "heater", "kp", "1"); result.Code != 1 || !strings.Contains(result.Stderr, "has been replaced") {
		t.Error(result)
	}
}

func TestAChangeOfSettingsRollsOutWithoutAGapOrALiar(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	d.masked("a rolling change of gains", func() {
		for i, id := range replicas {
			d.restartWith(id, "kp: 10", "kp: 11")
			if d.awaitHeard(id); i == 0 {
				d.awaitAlarm("settings_differ", id)
				for range 45 { // longer than a liar would last
					d.idle(1)
					s := d.await("a status", func(s status.Status) bool { return s.Quorum })
					if slices.Contains(s.Suspicions, status.Suspicion{By: id, Of: id, Offence: "wrong_state"}) {
						t.Fatal(id, "accuses itself")
					}
				}
				if p := harness.Find(d.await("a status", func(s status.Status) bool { return s.Quorum }), id); strings.Contains(p.Reason, "another state") {
					t.Errorf("%+v", p)
				}
			}
		}
	})
	d.awaitAlarm("settings_differ", "voter")
}

func TestAProcessWithOtherLoopsOrAnotherWireVersionIsNamedAsSuch(t *testing.T) {
	t.Parallel()
	d := deploy(t, oneServer(t))
	d.masked("one replica with other loops, then another wire version", func() {
		d.restartWith("r2", "name: heater", "name: boiler")
		d.await("its reason is given", func(s status.Status) bool {
			p := harness.Find(s, "r2")
			return !p.Seated && strings.Contains(p.Reason, "runs a configuration with other")
		})
		d.roles["r2"].Kill()
		s := d.open("r2")
		conn, _ := d.connectAs("r2")
		frame := wire.NewCodec(s.Identity).Seal(wire.Message{Kind: wire.KindTelemetry, From: s.Identity.Self}, wire.Everyone)
		frame[2] = wire.Version + 1
		d.await("the version is named", func(now status.Status) bool {
			_ = conn.Publish(natsbus.Subject(s.Keys.Group, natsbus.Telemetry, "r2"), frame)
			return strings.Contains(harness.Find(now, "r2").Reason, "another wire version")
		})
	})
}
