// Package harness is for tests that use real processes and brokers. Everything
// that it starts listens on loopback, and is ended when its test ends.
package harness

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"
)

// Patience bounds every wait. It is long, since only a failing test waits it out.
const Patience = 30 * time.Second

// Ballast is the path of the program under test, once Main has built it.
var Ballast string

// Root returns the top folder of the repository.
func Root() string {
	dir, _ := os.Getwd()
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// Prebuilt names the variable in which a test that runs itself again passes on the program.
const Prebuilt = "BALLAST_TEST_PROGRAM"

// Main builds the program and runs a package's tests, unless -short is given. Call it from TestMain.
//
// Such packages take turns, since a browser or a flood in one would starve the
// replicas of another.
func Main(m *testing.M) {
	_ = flag.Set("test.parallel", "4") // these tests mostly wait; the command line overrides it
	if flag.Parse(); testing.Short() {
		fmt.Println("skipped: -short leaves out the tests that build and run the program")
		return
	}
	if Ballast = os.Getenv(Prebuilt); Ballast != "" {
		os.Exit(m.Run())
	}
	dir, err := os.MkdirTemp("", "ballast-test-")
	if err == nil {
		Ballast = filepath.Join(dir, "ballast")
		err = Build("./cmd/ballast", Ballast)
	}
	code := 1
	if err == nil {
		turn := flock.New(Root(), flock.SetFlag(os.O_RDONLY))
		_ = turn.Lock() // without it, they only run side by side
		code = m.Run()
		_ = turn.Close()
	} else {
		fmt.Println(err)
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// Build compiles one of the repository's programs, without cgo.
func Build(pkg, to string) error {
	cmd := exec.Command("go", "build", "-o", to, pkg)
	cmd.Dir, cmd.Env = Root(), append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build %s: %w\n%s", pkg, err, out)
	}
	return nil
}

// Need returns the path of an outside program. Without it the test is skipped or,
// where CI is set and it should have been installed, fails.
func Need(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed", name)
	}
	t.Skipf("%s is not installed", name)
	return ""
}

// Eventually polls until a condition holds, and fails the test if it does not in time.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

var ports = struct {
	sync.Mutex
	next int
}{next: os.Getpid() * 131}

// FreeAddress returns a loopback address that nothing listens on. Its port lies
// below those that the kernel hands out, so it stays free across a restart.
func FreeAddress(t testing.TB) string {
	t.Helper()
	const first, count = 12000, 18000
	ports.Lock()
	defer ports.Unlock()
	for range 200 {
		ports.next++
		if listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", first+ports.next%count)); err == nil {
			_ = listener.Close()
			return listener.Addr().String()
		}
	}
	t.Fatal("found no free port")
	return ""
}

// WriteFile writes a file, and returns its path.
func WriteFile(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
		t.Fatal(err)
	}
	return path
}

// Output collects what a process writes.
type Output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// Await waits for some text.
func (o *Output) Await(t testing.TB, text string) {
	t.Helper()
	Eventually(t, fmt.Sprintf("the output has %q", text), func() bool { return strings.Contains(o.String(), text) })
}

// Process is a running program, in a process group of its own.
type Process struct {
	Stdout, Stderr Output
	cmd            *exec.Cmd
	done           chan struct{}
}

// Start runs a program until the test ends. If that fails, its output is shown.
func Start(t testing.TB, program string, args ...string) *Process {
	t.Helper()
	return StartCommand(t, exec.Command(program, args...))
}

// StartCommand is Start for a command with a folder or an environment of its own.
func StartCommand(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := launch(t, cmd)
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("%s\n%s%s", strings.Join(cmd.Args, " "), tail(p.Stdout.String()), tail(p.Stderr.String()))
		}
	})
	return p
}

func launch(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd: cmd, done: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = &p.Stdout, &p.Stderr, &syscall.SysProcAttr{Setpgid: true}
	// What a killed process leaves behind goes when the test's folders do.
	cmd.Env = append(cmd.Environ(), "TMPDIR="+t.TempDir())
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // Wait gives the exit status
		close(p.done)
	}()
	return p
}

func tail(text string) string { return text[max(len(text)-5000, 0):] }

// PID returns the process's id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal to the process alone.
func (p *Process) Signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) }

// Kill ends the process and its children at once, with SIGKILL.
func (p *Process) Kill() {
	if p.Running() {
		_ = syscall.Kill(-p.PID(), syscall.SIGKILL)
	}
	<-p.done
}

// Running reports whether the process, or a child that shares its output, still runs.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Wait returns the exit status.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	select {
	case <-p.done:
	case <-time.After(4 * Patience):
		p.Kill()
		t.Fatalf("%s did not exit", p.cmd)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Result is how a command ended.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Run runs a program to its end.
func Run(t testing.TB, program string, args ...string) Result {
	t.Helper()
	p := launch(t, exec.Command(program, args...))
	code := p.Wait(t)
	return Result{p.Stdout.String(), p.Stderr.String(), code}
}

// Must runs a program that has to succeed, and returns its output.
func Must(t testing.TB, program string, args ...string) string {
	t.Helper()
	result := Run(t, program, args...)
	if result.Code != 0 {
		t.Fatalf("%s %s exited %d\n%s%s", program, strings.Join(args, " "), result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}
