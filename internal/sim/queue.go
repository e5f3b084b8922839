package sim

import "time"

// event is something due at a virtual time. Exactly one of its kinds applies.
type event struct {
	at    time.Duration // since the start of the run
	order uint64        // breaks ties, so that a seed repeats a run
	kind  eventKind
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

// queue is a binary heap. container/heap would box every event.
type queue struct {
	events []event
	pushed uint64
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

func (q *queue) push(e event) {
	q.pushed++
	e.order, q.events = q.pushed, append(q.events, e)
	i := len(q.events) - 1
	for ; i > 0 && e.before(&q.events[(i-1)/2]); i = (i - 1) / 2 {
		q.events[i] = q.events[(i-1)/2]
	}
	q.events[i] = e
}

// pop returns the first event, if it is due before the limit.
func (q *queue) pop(limit time.Duration) (event, bool) {
	if len(q.events) == 0 || q.events[0].at >= limit {
		return event{}, false
	}
	first, size := q.events[0], len(q.events)-1
	last, i := q.events[size], 0
	for child := 1; child < size; i, child = child, 2*child+1 {
		if child+1 < size && q.events[child+1].before(&q.events[child]) {
			child++
		}
		if last.before(&q.events[child]) {
			break
		}
		q.events[i] = q.events[child]
	}
	q.events[i], q.events = last, q.events[:size]
	return first, true
}
