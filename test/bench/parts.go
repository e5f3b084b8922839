package main

import (
	"fmt"
	"time"

	"github.com/ballast-control/ballast/internal/fault"
	"github.com/ballast-control/ballast/internal/ops/status"
)

const (
	fast = 10 * time.Millisecond
	// turns is how often the contenders alternate, so that a bad spell of the machine hits all.
	turns = 3
)

func oneLoop(n int, period time.Duration) shape { return shape{n, 1, period, time.Second, ""} }

func latency() {
	heading("Period start to voted command, at 10 ms")
	for _, n := range []int{4, 7, 10} {
		var bare, ours result
		for range turns {
			bare.sample(startBare(n, fast), *slice)
			ours.sample(startBallast(oneLoop(n, fast)).system, *slice)
		}
		bare.print(fmt.Sprint("bare NATS, n=", n))
		ours.print(fmt.Sprint("Ballast, n=", n))
		if n < 10 { // the largest group has no target
			target(fmt.Sprintf("n=%d, median over bare", n), ours.quantile(0.5)/bare.quantile(0.5), 1.5)
			target(fmt.Sprintf("n=%d, p99 over bare", n), ours.quantile(0.99)/bare.quantile(0.99), 2)
		}
	}
	new(result).sample(startRaft(3, fast), *slice).print("hashicorp/raft, n=3")
}

func faults() {
	heading("With t replicas lying or down, once identified")
	for _, n := range []int{4, 7} {
		g := startBallast(oneLoop(n, fast))
		t, rest := g.config.Group.Tolerate, func() { time.Sleep(*slice) }
		identified := func(s status.Status) bool { return s.Quorum && !s.Processes[0].Seated && !s.Processes[t-1].Seated }
		healthy := new(result).measure(g.system, rest)
		must(g.monitor.Inject(fault.Lie, fault.Target{Processes: 1<<t - 1, Sensor: -1}, time.Hour))
		g.await("the liars are cut off", identified)
		lying := new(result).measure(g.system, rest)
		for i := range t {
			g.nodes[i].kill()
			g.nodes[i] = nil
		}
		down := new(result).sample(g.awaitCommands(100), *slice)
		healthy.print(fmt.Sprintf("n=%d, healthy", n))
		lying.print(fmt.Sprintf("n=%d, %d lying", n, t))
		down.print(fmt.Sprintf("n=%d, %d down", n, t))
		target(fmt.Sprintf("n=%d, median with liars over healthy", n), lying.quantile(0.5)/healthy.quantile(0.5), 1.2)
		target(fmt.Sprintf("n=%d, median with replicas down over healthy", n), down.quantile(0.5)/healthy.quantile(0.5), 1.2)
	}
}

func kill() {
	const period = 100 * time.Millisecond
	fmt.Printf("\n## kill -9, at %v\n\n| | killed | missed | longest gap |\n|---|---|--:|--:|\n", period)
	g := startBallast(oneLoop(4, period))
	ours := new(result).measure(g.system, func() {
		for i := range g.nodes {
			g.nodes[i].kill()
			g.awaitCommands(15)
			g.startReplica(i)
			g.await("it is back", func(s status.Status) bool { return len(s.Alarms) == 0 })
		}
	})
	g.close()
	var peer result
	for range turns {
		s := startRaft(3, period)
		peer.measure(s, func() {
			s.mu.Lock()
			leader := s.leader
			s.mu.Unlock()
			s.nodes[leader].kill()
			s.nodes[leader] = nil
			s.awaitCommands(5)
		})
		s.close()
	}
	fmt.Printf("| Ballast, n=4 | each replica in turn | %d | %v |\n", ours.missed, ours.longestGap)
	fmt.Printf("| hashicorp/raft, n=3 | the leader, in %d runs | %d | %v |\n", turns, peer.missed, peer.longestGap)
	target("commands that Ballast missed", float64(ours.missed), 0)
}

func holdPeriod() {
	heading(fmt.Sprint("Holding 10 ms for ", *hold))
	g, idle := startBallast(oneLoop(4, fast)), newSystem(fast)
	defer idle.close()
	idle.nodes = []*child{idle.spawnNode("timer", node{Period: fast}, idle.commanded)}
	var ours, bare result
	bare.measure(idle.awaitCommands(5), func() { ours.measure(g.system, func() { time.Sleep(*hold) }) })
	g.close()
	bare.print("bare timer")
	ours.print("Ballast, n=4")
	target("% of periods missed beyond the timer's", 100*float64(ours.missed-bare.missed)/float64(ours.periods), 0.1)
}

// loops keeps each sensor at one report in ten periods, so that a period's work
// grows with the loops alone.
func loops() {
	heading("Many loops, n=4")
	results := map[int]*result{}
	for _, sh := range []shape{{4, 100, 100 * time.Millisecond, time.Second, ""}, {4, 1000, 100 * time.Millisecond, time.Second, ""}, {4, 10000, time.Second, 10 * time.Second, ""}} {
		results[sh.loops] = new(result).sample(startBallast(sh).system, turns**slice)
		results[sh.loops].print(fmt.Sprintf("%d loops at %v", sh.loops, sh.period))
	}
	target("% of periods missed with 1,000 loops", 100*float64(results[1000].missed)/float64(results[1000].periods), 0.1)
	target("MB resident with 1,000 loops", results[1000].megabytes(), 64)
	target("CPU per period, 10,000 over 1,000", results[10000].cpu()/results[1000].cpu(), 12)
	target("resident memory, 10,000 over 1,000", results[10000].megabytes()/results[1000].megabytes(), 12)
}
