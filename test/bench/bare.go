package main

import (
	"encoding/binary"
	"fmt"
	"sync"

	"github.com/nats-io/nats.go"
)

// The bare contender passes the messages that Ballast does, of about their size, with the
// same timer, client settings and processors, and does nothing else: two rounds,
// the command, and t+1 rounds more.

func (n node) connect() *nats.Conn {
	return must(nats.Connect(n.Addresses[0], nats.NoEcho(), nats.WriteBufferSize(1)))
}

func (n node) bareReplica() {
	conn := n.connect()
	rounds := n.Tolerate + 3
	var mu sync.Mutex
	var current int64
	var round int
	heard := map[[2]int64]int{}
	message := make([]byte, 150+16*n.Count)
	send := func(subject string) {
		binary.LittleEndian.PutUint64(message, uint64(current))
		message[8] = byte(round)
		check(conn.Publish(subject, message))
	}
	own, command := fmt.Sprint("bare.round.", n.Self), fmt.Sprint("bare.command.", n.Self)
	advance := func() {
		for round < rounds && heard[[2]int64{current, int64(round)}] == n.Count-1 {
			delete(heard, [2]int64{current, int64(round)})
			if round++; round == 2 {
				send(command)
			}
			if round < rounds {
				send(own)
			}
		}
	}
	must(conn.Subscribe("bare.round.*", func(m *nats.Msg) {
		mu.Lock()
		defer mu.Unlock()
		heard[[2]int64{int64(binary.LittleEndian.Uint64(m.Data)), int64(m.Data[8])}]++
		advance()
	}))
	n.eachPeriod(func(period int64) {
		mu.Lock()
		defer mu.Unlock()
		current, round = period, 0
		send(own)
		advance()
	})
}

func (n node) bareVoter() {
	var current int64
	var votes int
	must(n.connect().Subscribe("bare.command.*", func(m *nats.Msg) {
		period := int64(binary.LittleEndian.Uint64(m.Data))
		if period > current {
			current, votes = period, 0
		}
		if period == current {
			if votes++; votes == n.Tolerate+1 {
				n.commanded(period)
			}
		}
	}))
	select {}
}
