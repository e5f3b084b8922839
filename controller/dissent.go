package controller

import "github.com/ballast-control/ballast/spares"

// Dissenters returns the replicas with a vote whose command in the last period was not the
// one that t+1 of them sent alike, and false if there was no such command. It looks a period
// back, since the vote does not wait for all commands. Call it after a decision.
//
// It is for naming faults, and no decision rests on it. A healthy replica dissents for a few
// periods after a fault of its own or another's.
func (v *Voter) Dissenters() (dissenters spares.Set, known bool) {
	box := v.inbox.Of(v.period - 1)
	cast := box.Heard[0] & v.active
	same := v.largest(cast, func(a, b int) bool { return box.Bodies[0][a] == box.Bodies[0][b] })
	if same.Len() <= v.group.layout.Tolerate {
		return 0, false
	}
	return cast &^ same, true
}
