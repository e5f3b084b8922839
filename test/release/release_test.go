// Package release tests what users install, away from the checkout.
package release

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/ballast-control/ballast/internal/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

func inCheckout(t *testing.T, env []string, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = harness.Root(), append(os.Environ(), env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func runsTheDemo(t *testing.T, program string) {
	t.Helper()
	cmd := exec.Command(program, "demo", "--listen", "127.0.0.1:0")
	cmd.Dir = t.TempDir()
	demo := harness.StartCommand(t, cmd)
	demo.Stdout.Await(t, "All 14 processes are up")
	page := harness.Group{URL: regexp.MustCompile(`http://[\d.:]+`).FindString(demo.Stdout.String())}
	if code, body := page.Request("GET", "/", "", ""); code != 200 || !strings.Contains(body, "<html") {
		t.Errorf("the page: %d %s", code, body)
	}
	if demo.Signal(syscall.SIGTERM); demo.Wait(t) != 0 {
		t.Error("the demo failed")
	}
}

func TestGoInstall(t *testing.T) {
	dir := t.TempDir()
	inCheckout(t, []string{"GOBIN=" + dir}, "go", "install", "./cmd/ballast")
	runsTheDemo(t, filepath.Join(dir, "ballast"))
}

func TestPackages(t *testing.T) {
	if os.Getenv("CI") == "" {
		t.Skip("it compiles everything twice more, so it runs only where CI is set")
	}
	dir, dpkg := t.TempDir(), harness.Need(t, "dpkg-deb")
	inCheckout(t, nil, "packaging/release", "1.2.3", dir)
	for arch, emulator := range map[string]string{"amd64": "qemu-x86_64", "arm64": "qemu-aarch64"} {
		name := "ballast_1.2.3_linux_" + arch
		harness.Must(t, "tar", "-xzf", filepath.Join(dir, name+".tar.gz"), "-C", dir)
		harness.Must(t, dpkg, "-x", filepath.Join(dir, "ballast_1.2.3_"+arch+".deb"), filepath.Join(dir, arch))
		for _, program := range []string{filepath.Join(dir, name, "ballast"), filepath.Join(dir, arch, "usr/bin/ballast")} {
			command := []string{program}
			if arch == runtime.GOARCH {
				runsTheDemo(t, program)
			} else {
				command = []string{harness.Need(t, emulator), program}
			}
			if got := harness.Must(t, command[0], append(command[1:], "version")...); !strings.Contains(got, "ballast 1.2.3 ") || !strings.Contains(got, arch) {
				t.Error(got)
			}
		}
	}
	units, _ := filepath.Glob(filepath.Join(dir, runtime.GOARCH, "usr/lib/systemd/system/*.service"))
	for _, unit := range units {
		text, _ := os.ReadFile(unit)
		_, line, _ := strings.Cut(string(text), "ExecStart=/usr/bin/ballast ")
		line, _, _ = strings.Cut(line, "\n")
		harness.Must(t, harness.Ballast, append(strings.Fields(line), "--help")...)
	}
	if len(units) != 6 {
		t.Errorf("the units are %q", units)
	}
}

// Replicas on amd64 and arm64 must compute the same bits, so the compiler may fuse
// nothing on the way from a payload to a command.
func TestNothingOnTheControlPathIsFusedOnArm64(t *testing.T) {
	listing := inCheckout(t, []string{"GOARCH=arm64", "CGO_ENABLED=0"}, "go", "build", "-o", os.DevNull, "-gcflags=-S", "./controller", "./sensors", "./stabilize", "./plant")
	fused := regexp.MustCompile(`\((\S+\.go:\d+)\)\s+FN?M(?:ADD|SUB)`).FindAllStringSubmatch(listing, -1)
	for _, match := range fused {
		if !strings.Contains(match[1], "/plant/") {
			t.Errorf("fused at %s", match[1])
		}
	}
	if len(fused) == 0 {
		t.Error("not even the simulated plants are fused, so this test cannot see it")
	}
}
