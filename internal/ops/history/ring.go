package history

// ring keeps the latest items, and counts all.
type ring[T any] struct {
	items []T
	count int64
}

func newRing[T any](size int) ring[T] { return ring[T]{items: make([]T, size)} }

func (r *ring[T]) add(item T) {
	r.items[r.count%int64(len(r.items))] = item
	r.count++
}

// since returns a copy of the items that followed the first count, or of those still kept.
func (r *ring[T]) since(count int64) []T {
	size := int64(len(r.items))
	count = max(count, r.count-size)
	items := make([]T, 0, r.count-count)
	for ; count < r.count; count++ {
		items = append(items, r.items[count%size])
	}
	return items
}
