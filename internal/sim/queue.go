package sim

import (
	"slices"
	"sort"
	"time"
)

// event is something due at a virtual time. Exactly one of its kinds applies.
type event struct {
	at   time.Duration // since the start of the run
	kind eventKind
	// who is a process, or the voter, which follows the processes.
	who    int
	frame  []byte
	sensor int
	value  float64
}

type eventKind uint8

const (
	wakeUp eventKind = iota
	frameArrives
	sensorReports
	readingArrives
	memoryCorrupts
)

// queue holds the pending events, the next one last. Of those that are due at the same
// time, the first to be pushed comes first, so that a seed repeats a run.
type queue []event

func (q *queue) push(e event) {
	place := sort.Search(len(*q), func(i int) bool { return (*q)[i].at <= e.at })
	*q = slices.Insert(*q, place, e)
}

// pop returns the next event, if it is due before the limit.
func (q *queue) pop(limit time.Duration) (e event, due bool) {
	last := len(*q) - 1
	if due = last >= 0 && (*q)[last].at < limit; due {
		e, *q = (*q)[last], (*q)[:last]
	}
	return e, due
}
