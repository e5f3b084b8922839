package main

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

// system is one contender, running.
type system struct {
	period time.Duration
	dir    string
	// nodes are the replicas, which the figures of usage are for. A killed one is nil.
	nodes   []*child
	closers []func()

	mu     sync.Mutex
	delays []time.Duration
	// commands counts the periods that got one in time, and latest is the last known.
	commands, latest int64
	longestGap       int64
	leader           int
}

func newSystem(period time.Duration) *system {
	s := &system{period: period, dir: must(os.MkdirTemp("", "ballast-bench-"))}
	s.closers = append(s.closers, func() { _ = os.RemoveAll(s.dir) })
	return s
}

func (s *system) close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

func (s *system) write(name, content string) string {
	path := filepath.Join(s.dir, name)
	check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { check(listener.Close()) }()
	return listener.Addr().String()
}

func await(what string, holds func() bool) {
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			check(errors.New("gave up waiting until " + what))
		}
	}
}

func awaitListener(address string) {
	await("something listens on "+address, func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

// startNATS runs nats-server with its defaults, so a message is at most 1 MiB.
func (s *system) startNATS() string {
	address := freeAddress()
	s.spawnRole("ballast", nil, "broker", "--nats-config", s.write("nats.conf", "listen: "+address), "--log-level", "error")
	awaitListener(address)
	return "nats://" + address
}

// commanded takes a period's command. One that comes after the period counts as none.
func (s *system) commanded(l line) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.delays = append(s.delays, l.Delay); l.Delay < s.period && l.Period > s.latest {
		if s.latest != 0 {
			s.longestGap = max(s.longestGap, l.Period-s.latest-1)
		}
		s.commands, s.latest = s.commands+1, l.Period
	}
}

func (s *system) commandCount() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.commands
}

// awaitCommands waits for some more periods with a command.
func (s *system) awaitCommands(more int64) *system {
	before := s.commandCount()
	await("commands come", func() bool { return s.commandCount() >= before+more })
	return s
}

func startBare(n int, period time.Duration) *system {
	s := newSystem(period)
	spec := node{Count: n, Tolerate: (n - 1) / 3, Period: period, Addresses: []string{s.startNATS()}}
	s.spawnNode("bare-voter", spec, s.commanded)
	for spec.Self = range n {
		s.nodes = append(s.nodes, s.spawnNode("bare", spec, nil))
	}
	return s.awaitCommands(50)
}

func startRaft(n int, period time.Duration) *system {
	s, spec := newSystem(period), node{Period: period}
	for range n {
		spec.Addresses = append(spec.Addresses, freeAddress())
	}
	for self := range n {
		spec.Self = self
		s.nodes = append(s.nodes, s.spawnNode("raft", spec, func(l line) {
			s.commanded(l)
			s.mu.Lock()
			defer s.mu.Unlock()
			s.leader = self
		}))
	}
	return s.awaitCommands(10)
}

// result adds up the measured stretches of one contender.
type result struct {
	delays          []time.Duration
	periods, missed int64
	longestGap      time.Duration
	used            usage
	// shares is the sum, over the stretches, of periods times nodes.
	shares float64
}

// measure adds a stretch, for as long as a function runs.
func (r *result) measure(s *system, during func()) *result {
	before := map[*child]usage{}
	for _, c := range s.nodes {
		if c != nil {
			before[c] = c.usage()
		}
	}
	began := time.Now()
	s.awaitCommands(2)
	s.mu.Lock()
	commands, first := s.commands, s.latest
	s.delays, s.longestGap = nil, 0
	s.mu.Unlock()
	during()
	s.awaitCommands(1)
	s.mu.Lock()
	r.delays, r.longestGap = append(r.delays, s.delays...), max(r.longestGap, time.Duration(s.longestGap)*s.period)
	r.periods, r.missed = r.periods+s.latest-first, r.missed+s.latest-first-(s.commands-commands)
	s.mu.Unlock()
	for _, c := range s.nodes {
		if was, ok := before[c]; ok {
			now := c.usage()
			r.shares += float64(time.Since(began)) / float64(s.period)
			r.used = usage{r.used.CPU + now.CPU - was.CPU, r.used.Allocations + now.Allocations - was.Allocations, r.used.Bytes + now.Bytes - was.Bytes, max(r.used.PeakKiB, now.PeakKiB)}
		}
	}
	slices.Sort(r.delays)
	return r
}

// sample measures a system for a time, and closes it.
func (r *result) sample(s *system, length time.Duration) *result {
	defer s.close()
	return r.measure(s, func() { time.Sleep(length) })
}

// quantile is in milliseconds, as is cpu.
func (r *result) quantile(q float64) float64 {
	return r.delays[int(q*float64(len(r.delays)-1))].Seconds() * 1e3
}

func (r *result) cpu() float64 { return r.used.CPU.Seconds() * 1e3 / r.shares }

func (r *result) megabytes() float64 { return float64(r.used.PeakKiB) * 1024 / 1e6 }

func heading(title string) {
	fmt.Printf("\n## %s\n\n| | median ms | p99 ms | worst ms | missed | CPU ms | allocations | kB allocated | resident MB |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|\n", title)
}

func (r *result) print(name string) {
	fmt.Printf("| %s | %.2f | %.2f | %.1f | %d of %d | %.2f | %.0f | %.1f | %.0f |\n", name, r.quantile(0.5), r.quantile(0.99), r.quantile(1),
		r.missed, r.periods, r.cpu(), float64(r.used.Allocations)/r.shares, float64(r.used.Bytes)/1e3/r.shares, r.megabytes())
}
