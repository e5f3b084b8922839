package faults

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

// isolated runs the calling test again in a network and a mount namespace of its
// own, so that nothing it sets up touches this machine or outlasts it. It reports
// whether the caller is that second run.
func isolated(t *testing.T) bool {
	ip := harness.Need(t, "ip")
	if os.Getenv(harness.Prebuilt) != "" {
		must(t, syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""))
		harness.Must(t, ip, "link", "set", "lo", "up")
		return true
	}
	t.Parallel()
	harness.Need(t, "mosquitto")
	cmd := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$", "-test.v", "-test.timeout", "20m", fmt.Sprint("-full=", *full), fmt.Sprint("-period=", *period))
	cmd.Env = append(os.Environ(), harness.Prebuilt+"="+harness.Ballast)
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWNS}
	out, err := cmd.CombinedOutput()
	if errors.Is(err, syscall.EPERM) || strings.Contains(string(out), "--- SKIP") {
		t.Skipf("it takes root, to make namespaces and mounts, and nft: %v\n%s", err, out)
	}
	if t.Logf("\n%s", out); err != nil {
		t.Fail()
	}
	return false
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The hosts are on one bridge. The voter, the MQTT broker and the judge are on the bridge's own address.
const hub = "10.77.0.1"

var hosts = map[string]string{
	"r1": "10.77.0.11", "r2": "10.77.0.12", "r3": "10.77.0.13", "r4": "10.77.0.14",
	"nats0": "10.77.0.20", "nats1": "10.77.0.21", "nats2": "10.77.0.22",
}

func clusterOnHosts(t *testing.T) layout {
	ip := func(line string, args ...any) {
		harness.Must(t, harness.Need(t, "ip"), strings.Fields(fmt.Sprintf(line, args...))...)
	}
	ip("link add bridge0 type bridge")
	ip("addr add %s/24 dev bridge0", hub)
	ip("link set bridge0 up")
	for host, address := range hosts {
		ip("netns add %s", host)
		ip("link add to-%s type veth peer name eth0 netns %[1]s", host)
		ip("link set to-%s master bridge0 up", host)
		ip("-n %s addr add %s/24 dev eth0", host, address)
		ip("-n %s link set eth0 up", host)
	}
	l := layout{mqttHost: hub, launcher: func(role string) []string {
		if hosts[role] == "" {
			return nil
		}
		return []string{harness.Need(t, "ip"), "netns", "exec", role}
	}}
	var urls, routes []string
	for i := range 3 {
		address := hosts[fmt.Sprint("nats", i)]
		urls, routes = append(urls, `"nats://`+address+`"`), append(routes, `"nats://`+address+`:6222"`)
	}
	for i := range 3 {
		l.servers = append(l.servers, fmt.Sprintf("listen: %s:4222\ncluster {name: site, listen: \"%[1]s:6222\", routes: [%s]}",
			hosts[fmt.Sprint("nats", i)], strings.Join(routes, ", ")))
	}
	l.nats = "{urls: [" + strings.Join(urls, ", ") + "]}"
	return l
}

// filter sets what a host does with the packets that come in and go out.
func filter(t *testing.T, host, in, out string) {
	harness.Must(t, harness.Need(t, "ip"), "netns", "exec", host, harness.Need(t, "nft"), fmt.Sprintf(
		"flush ruleset; table inet faults { chain in { type filter hook input priority 0; %s; }; chain out { type filter hook output priority 0; %s; }; }", in, out))
}

func TestFourHostsOnAClusterHoldThePlantWhileOneIsKilledOrCutOff(t *testing.T) {
	if !isolated(t) {
		return
	}
	d := deploy(t, clusterOnHosts(t))
	replaced := func(id string) {
		d.await(id+" is off the roster", func(s status.Status) bool { return s.Quorum && harness.Find(s, id).State == status.Down })
	}
	const lossy = "numgen random mod 100 < 20 drop"
	for _, id := range some(1, replicas...) {
		d.masked("on a cluster, "+id+" killed", func() {
			d.roles[id].Kill()
			replaced(id)
			d.start(id)
			d.awaitHeard(id)
		})
		for _, cut := range [][3]string{{"cut off", "drop", "drop"}, {"deaf", "drop", "accept"}, {"mute", "accept", "drop"}, {"losing 20% of packets", lossy, lossy}} {
			d.masked("on a cluster, "+id+" "+cut[0], func() {
				filter(t, id, cut[1], cut[2])
				if time.Sleep(3 * time.Second); cut[1] != lossy {
					replaced(id)
				}
				filter(t, id, "accept", "accept")
				d.awaitHeard(id)
			})
		}
	}
	d.awaitWhole()
	for _, i := range some(1, 0, 1, 2) {
		node := fmt.Sprint("nats", i)
		if v := d.during("cluster node "+node+" killed", d.roles[node].Kill); v.safe > 0 && v.excused == 0 {
			t.Error("the clients did not move within the hold")
		}
		d.startServer(i)
		d.awaitWhole()
	}
	d.during("two replicas cut off", func() {
		filter(t, "r2", "drop", "drop")
		filter(t, "r3", "drop", "drop")
		d.devices.Await(t, rulerTopic, rulerSafe)
		filter(t, "r2", "accept", "accept")
		filter(t, "r3", "accept", "accept")
	})
	d.awaitOnCourse()
}

func TestBeyondLoopbackTheEmbeddedBrokerAdmitsOnlyTheGroup(t *testing.T) {
	if !isolated(t) {
		return
	}
	d := prepare(t, layout{nats: `{listen: "0.0.0.0:4222", urls: ["nats://127.0.0.1"]}`})
	d.run("broker", "broker", "-c", filepath.Join(d.office, "ballast.yaml"))
	d.launch().masked("new accounts for the embedded broker", func() {
		d.command("keygen", "--rotate")
		d.roles["broker"].Stderr.Await(t, "has reloaded")
	})
	if _, err := nats.Connect("nats://127.0.0.1"); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("without a login: %v", err)
	}
}

func TestAFullOrReadOnlyDataDirectory(t *testing.T) {
	if !isolated(t) {
		return
	}
	d := prepare(t, oneServer(t))
	data := func(id string) string { return filepath.Join(d.folders[id], "data") }
	for _, id := range replicas {
		must(t, syscall.Mount("tmpfs", data(id), "tmpfs", 0, "size=256k"))
		t.Cleanup(func() { _ = syscall.Unmount(data(id), syscall.MNT_DETACH) })
		d.handKeys(id)
	}
	d.launch()
	d.masked("every data directory full", func() {
		for _, id := range replicas {
			// A checkpoint that is being replaced leaves room for a moment.
			d.await(id+" cannot save", func(s status.Status) bool {
				filler, err := os.OpenFile(filepath.Join(data(id), "filler"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
				must(t, err)
				_, _ = filler.Write(make([]byte, 1<<20))
				return filler.Close() == nil && strings.Contains(fmt.Sprint(s.Alarms), id+" cannot save its state")
			})
		}
		if result := d.command("set", "heater", "kp", "9"); result.Code != 0 || !strings.Contains(result.Stderr, "could not save") {
			t.Error(result)
		}
		for _, id := range replicas {
			must(t, os.Remove(filepath.Join(data(id), "filler")))
		}
		d.awaitWhole()
	})
	d.masked("a restart on a read-only data directory", func() {
		d.roles["r2"].Kill()
		must(t, syscall.Mount("", data("r2"), "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
		d.start("r2")
		if text := d.awaitAlarm("disk_failing", "r2"); !strings.Contains(text, "read-only") {
			t.Error(text)
		}
	})
}
