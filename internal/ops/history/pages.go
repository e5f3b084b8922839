package history

import (
	"encoding/binary"
	"fmt"
	"io"
)

// bbolt trusts its file. One flipped bit that makes a page its own child ends in a
// stack overflow, which nothing can recover from, and its own Check does no better.
// So the tree is walked here first, by the layout of bbolt's file version 2.
const (
	headerSize, elementSize, bucketHeaderSize = 16, 16, 16
	branchPage, leafPage, freelistPage        = 0x01, 0x02, 0x10
	// Where the meta page holds the numbers of the root page and of the freelist.
	rootAt, freelistAt = 32, 48
)

var native = binary.NativeEndian

// walker panics where an offset is out of bounds, so it runs under safely.
type walker struct {
	file     io.ReaderAt
	pageSize uint64
	used     []bool
}

// checkPages makes sure that each page of a transaction has one place, in the tree
// or on the freelist, and that all it points to is within it.
func checkPages(file io.ReaderAt, pageSize int, size int64, transaction int) error {
	w := walker{file, uint64(pageSize), make([]bool, size/int64(pageSize))}
	w.used[1-transaction%2] = true
	meta, err := w.read(uint64(transaction % 2))
	if err == nil {
		err = w.tree(native.Uint64(meta[rootAt:]))
	}
	if err == nil {
		err = w.freelist(native.Uint64(meta[freelistAt:]))
	}
	return err
}

func (w *walker) claim(id uint64) error {
	if id >= uint64(len(w.used)) || w.used[id] {
		return damage(fmt.Sprintf("page %d is missing or used twice", id))
	}
	w.used[id] = true
	return nil
}

// read returns a page with its overflow.
func (w *walker) read(id uint64) (page []byte, err error) {
	for next, last := id, id; next <= last; next++ {
		if err := w.claim(next); err != nil {
			return nil, err
		}
		page = append(page, make([]byte, w.pageSize)...)
		if _, err := w.file.ReadAt(page[uint64(len(page))-w.pageSize:], int64(next*w.pageSize)); err != nil {
			return nil, err
		}
		last = id + uint64(native.Uint32(page[12:]))
	}
	if native.Uint64(page) != id {
		return nil, damage(fmt.Sprintf("page %d has another's number", id))
	}
	return page, nil
}

func (w *walker) tree(id uint64) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	return w.node(page)
}

func (w *walker) node(page []byte) (err error) {
	kind, count := native.Uint16(page[8:]), int(native.Uint16(page[10:]))
	if kind != leafPage && (kind != branchPage || count == 0) {
		return damage("a page is of no known kind")
	}
	for i := 0; i < count && err == nil; i++ {
		element := page[headerSize+i*elementSize:]
		field := func(n int) uint32 { return native.Uint32(element[4*n:]) }
		if kind == branchPage {
			_ = element[field(0):][field(1):] // the key ends within the page
			err = w.tree(native.Uint64(element[8:]))
			continue
		}
		value := element[field(1):][field(2):]
		_ = value[field(3):]
		if isBucket := field(0)&1 != 0; isBucket && native.Uint64(value) != 0 {
			err = w.tree(native.Uint64(value))
		} else if isBucket {
			err = w.node(value[bucketHeaderSize:field(3)]) // a small bucket lies within its parent
		}
	}
	return err
}

func (w *walker) freelist(id uint64) error {
	page, err := w.read(id)
	if err != nil {
		return err
	}
	if native.Uint16(page[8:]) != freelistPage {
		return damage("its list of free pages is lost")
	}
	count, ids := uint64(native.Uint16(page[10:])), page[headerSize:]
	if count == 0xffff {
		count, ids = native.Uint64(ids), ids[8:]
	}
	for ; count > 0 && err == nil; count, ids = count-1, ids[8:] {
		err = w.claim(native.Uint64(ids))
	}
	return err
}
