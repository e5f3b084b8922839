package condense

import mathbits "math/bits"

// bits is a set of a table's states. Sets that meet in an operation have one length.
type bits []uint64

func newBits(size int, members []int) bits {
	b := make(bits, (size+63)/64)
	for _, i := range members {
		b.add(i)
	}
	return b
}

func (b bits) add(i int)      { b[i/64] |= 1 << (i % 64) }
func (b bits) has(i int) bool { return b[i/64]&(1<<(i%64)) != 0 }
func (b bits) count() int     { return b.shared(b) }

func (b bits) shared(other bits) (count int) {
	for i, word := range b {
		count += mathbits.OnesCount64(word & other[i])
	}
	return count
}

func (b bits) meets(other bits) bool {
	for i, word := range b {
		if word&other[i] != 0 {
			return true
		}
	}
	return false
}

func (b bits) keep(other bits) {
	for i := range b {
		b[i] &= other[i]
	}
}

func (b bits) remove(other bits) {
	for i := range b {
		b[i] &^= other[i]
	}
}

func (b bits) list() (members []int) {
	for i, word := range b {
		for ; word != 0; word &= word - 1 {
			members = append(members, 64*i+mathbits.TrailingZeros64(word))
		}
	}
	return members
}
