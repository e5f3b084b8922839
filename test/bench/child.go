package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"runtime/metrics"
	"runtime/pprof"
	"strings"
	"syscall"
	"time"

	"github.com/ballast-control/ballast/internal/cli"
	"github.com/ballast-control/ballast/internal/node/timer"
)

// roleVariable makes this program one of the nodes under test.
const roleVariable = "BALLAST_BENCH_ROLE"

// line is what a child writes: a command's delay, or what it has used so far.
type line struct {
	Period int64         `json:",omitempty"`
	Delay  time.Duration `json:",omitempty"`
	Usage  *usage        `json:",omitempty"`
}

type usage struct {
	CPU                time.Duration
	Allocations, Bytes uint64
	// PeakKiB is the most that was ever resident.
	PeakKiB int64
}

func (l line) write() { _, _ = os.Stdout.Write(append(must(json.Marshal(l)), '\n')) }

func runChild(role string, args []string) {
	asked := make(chan os.Signal, 1)
	signal.Notify(asked, syscall.SIGUSR1)
	go answer(asked)
	if role == "ballast" {
		os.Exit(cli.Run(args, nil, os.Stderr, os.Stderr))
	}
	var n node
	check(json.Unmarshal([]byte(args[0]), &n))
	cli.SpareProcessors()
	map[string]func(){"bare": n.bareReplica, "bare-voter": n.bareVoter, "raft": n.raft, "timer": n.timer}[role]()
}

// answer writes the usage when asked. With BALLAST_BENCH_PROFILES naming a folder,
// it also profiles the CPU from each odd request to the next, and then the heap.
func answer(asked <-chan os.Signal) {
	for profiling := false; ; {
		<-asked
		samples := []metrics.Sample{{Name: "/gc/heap/allocs:objects"}, {Name: "/gc/heap/tiny/allocs:objects"}, {Name: "/gc/heap/allocs:bytes"}}
		metrics.Read(samples)
		var used syscall.Rusage
		check(syscall.Getrusage(syscall.RUSAGE_SELF, &used))
		u := usage{CPU: time.Duration(used.Utime.Nano() + used.Stime.Nano()), Allocations: samples[0].Value.Uint64() + samples[1].Value.Uint64(), Bytes: samples[2].Value.Uint64()}
		_, peak, _ := strings.Cut(string(must(os.ReadFile("/proc/self/status"))), "VmHWM:")
		must(fmt.Sscan(peak, &u.PeakKiB))
		if folder := os.Getenv("BALLAST_BENCH_PROFILES"); folder != "" {
			if profiling = !profiling; profiling {
				check(pprof.StartCPUProfile(must(os.Create(fmt.Sprintf("%s/%s-%d.prof", folder, os.Args[1][:3], os.Getpid())))))
			} else {
				pprof.StopCPUProfile()
				check(pprof.WriteHeapProfile(must(os.Create(fmt.Sprintf("%s/%s-%d.heap", folder, os.Args[1][:3], os.Getpid())))))
			}
		}
		line{Usage: &u}.write()
	}
}

// node is what a child that is not Ballast needs to know.
type node struct {
	Self, Count, Tolerate int
	Period                time.Duration
	Addresses             []string
}

// eachPeriod calls a function at the start of every period, with Ballast's own timer.
func (n node) eachPeriod(do func(period int64)) {
	t := timer.New()
	for {
		next := time.Now().UnixNano()/int64(n.Period) + 1
		t.Set(time.Until(n.start(next)))
		t.Wait()
		do(max(time.Now().UnixNano()/int64(n.Period), next))
	}
}

func (n node) start(period int64) time.Time { return time.Unix(0, period*int64(n.Period)) }

func (n node) commanded(period int64) {
	line{Period: period, Delay: time.Since(n.start(period))}.write()
}

// timer does nothing but wake, and so shows the periods that this machine takes away.
func (n node) timer() { n.eachPeriod(n.commanded) }

// child is a running node.
type child struct {
	cmd    *exec.Cmd
	usages chan usage
}

// spawn starts a program that dies with this one, or when the system is closed.
func (s *system) spawn(cmd *exec.Cmd) *child {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	// That signal comes when the starting thread ends, so keep to the main one.
	runtime.LockOSThread()
	check(cmd.Start())
	c := &child{cmd: cmd, usages: make(chan usage, 1)}
	s.closers = append(s.closers, c.kill)
	return c
}

// spawnRole runs this program in a role, and passes on the commands that it reports.
func (s *system) spawnRole(role string, commanded func(line), args ...string) *child {
	cmd := exec.Command(must(os.Executable()), args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), roleVariable+"="+role), os.Stderr
	lines := bufio.NewScanner(must(cmd.StdoutPipe()))
	c := s.spawn(cmd)
	go func() {
		for lines.Scan() {
			var l line
			if check(json.Unmarshal(lines.Bytes(), &l)); l.Usage != nil {
				c.usages <- *l.Usage
			} else {
				commanded(l)
			}
		}
	}()
	return c
}

func (s *system) spawnNode(role string, n node, commanded func(line)) *child {
	return s.spawnRole(role, commanded, string(must(json.Marshal(n))))
}

func (c *child) usage() usage {
	check(c.cmd.Process.Signal(syscall.SIGUSR1))
	select {
	case u := <-c.usages:
		return u
	case <-time.After(30 * time.Second):
		check(fmt.Errorf("%v does not answer", c.cmd.Args))
		return usage{}
	}
}

func (c *child) kill() {
	_ = c.cmd.Process.Kill() // it may be dead already
	_ = c.cmd.Wait()
}
