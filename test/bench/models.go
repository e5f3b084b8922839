package main

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/ballast-control/ballast/internal/protocol/faultmodel"
	"github.com/ballast-control/ballast/internal/transport/natsbus"
)

// models runs each fault model at its smallest size, and then a large group with
// a kernel and without.
func models() {
	const period = 100 * time.Millisecond
	var shapes []shape
	add := func(replicas int, keys string) {
		sh := oneLoop(replicas, period)
		sh.keys = keys
		shapes = append(shapes, sh)
	}
	for _, t := range []int{1, 2} {
		for _, m := range faultmodel.All {
			keys := fmt.Sprintf("fault_model: %s, tolerate: %d", m.Name, t)
			if add(m.Replicas(t), keys); m.Early != nil {
				add(m.Replicas(t), keys+", early_stopping: false")
			}
		}
	}
	add(16, "tolerate: 1")
	add(16, "tolerate: 1, kernel: true")
	fmt.Printf("\n## Fault models, at %v\n\n| | replicas | median ms | p99 ms | missed | CPU ms | frames | deliveries | kB delivered |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|\n", period)
	for _, sh := range shapes {
		g := startBallast(sh)
		frames, deliveries, bytes := g.traffic()
		r := new(result).sample(g.system, *slice)
		fmt.Printf("| %s | %d | %.2f | %.2f | %d of %d | %.2f | %.1f | %.1f | %.1f |\n",
			sh.keys, sh.replicas, r.quantile(0.5), r.quantile(0.99), r.missed, r.periods, r.cpu(), frames, deliveries, bytes/1000)
	}
}

// traffic counts the rounds' frames and the commands in a period, by listening on
// the server for a while. A round's frame is delivered to every other process.
func (g *group) traffic() (frames, deliveries, bytes float64) {
	const periods = 10
	conn := must(nats.Connect(g.config.NATS.URLs[0]))
	defer conn.Close()
	var published, delivered, size atomic.Int64
	var counting atomic.Bool
	must(conn.Subscribe("ballast.>", func(m *nats.Msg) {
		receivers := map[natsbus.Channel]int{natsbus.Rounds: len(g.nodes) - 1, natsbus.Commands: 1}[natsbus.Channel(strings.Split(m.Subject, ".")[2])]
		if receivers > 0 && counting.Load() {
			published.Add(1)
			delivered.Add(int64(receivers))
			size.Add(int64(receivers * len(m.Data)))
		}
	}))
	check(conn.Flush())
	// From late in one period to late in another, when the rounds are over.
	from := time.Now().Truncate(g.period).Add(g.period * 19 / 10)
	time.Sleep(time.Until(from))
	counting.Store(true)
	time.Sleep(time.Until(from.Add(periods * g.period)))
	counting.Store(false)
	return float64(published.Load()) / periods, float64(delivered.Load()) / periods, float64(size.Load()) / periods
}
