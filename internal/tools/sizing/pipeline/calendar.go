package pipeline

type eventKind uint8

const (
	jobArrives eventKind = iota
	serviceEnds
	rightResultArrives
	wrongResultArrives
	voteEnds
	healthChanges
)

type event struct {
	at   float64
	task *task
	// place numbers the processor, or its voter: stage × copies + copy.
	place int32
	kind  eventKind
}

// calendar is a heap of events, the earliest first. With container/heap, each of a
// run's millions of events would be an allocation.
type calendar []event

func (c *calendar) add(e event) {
	*c = append(*c, e)
	heap := *c
	hole := len(heap) - 1
	for ; hole > 0 && e.at < heap[(hole-1)/2].at; hole = (hole - 1) / 2 {
		heap[hole] = heap[(hole-1)/2]
	}
	heap[hole] = e
}

func (c *calendar) next() event {
	heap := *c
	first, last, size := heap[0], heap[len(heap)-1], len(heap)-1
	hole := 0
	for child := 1; child < size; hole, child = child, 2*child+1 {
		if child+1 < size && heap[child+1].at < heap[child].at {
			child++
		}
		if last.at <= heap[child].at {
			break
		}
		heap[hole] = heap[child]
	}
	heap[hole], *c = last, heap[:size]
	return first
}
