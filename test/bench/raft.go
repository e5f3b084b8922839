package main

import (
	"errors"
	"io"
	"time"

	"github.com/hashicorp/raft"
)

// raft is a node with the library's defaults and its log in memory. The leader
// commits one command in each period.
func (n node) raft() {
	config := raft.DefaultConfig()
	config.LocalID, config.LogOutput = raft.ServerID(n.Addresses[n.Self]), io.Discard
	var cluster raft.Configuration
	for _, address := range n.Addresses {
		cluster.Servers = append(cluster.Servers, raft.Server{ID: raft.ServerID(address), Address: raft.ServerAddress(address)})
	}
	store := raft.NewInmemStore()
	transport := must(raft.NewTCPTransport(n.Addresses[n.Self], nil, 3, 10*time.Second, io.Discard))
	r := must(raft.NewRaft(config, idleMachine{}, store, store, raft.NewDiscardSnapshotStore(), transport))
	// A node that the others have already told of the cluster refuses, and needs no more.
	if err := r.BootstrapCluster(cluster).Error(); !errors.Is(err, raft.ErrCantBootstrap) {
		check(err)
	}
	n.eachPeriod(func(period int64) {
		if r.State() == raft.Leader && r.Apply(make([]byte, 64), n.Period).Error() == nil {
			n.commanded(period)
		}
	})
}

type idleMachine struct{}

func (idleMachine) Apply(*raft.Log) any                 { return nil }
func (idleMachine) Snapshot() (raft.FSMSnapshot, error) { return idleMachine{}, nil }
func (idleMachine) Restore(r io.ReadCloser) error       { return r.Close() }
func (idleMachine) Persist(s raft.SnapshotSink) error   { return s.Close() }
func (idleMachine) Release()                            {}
