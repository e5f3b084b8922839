package natsbus

import (
	"bytes"
	"encoding/binary"
	"iter"
)

// A frame that is too large for the server goes in parts. Each starts with this
// mark, the frame's size, and where in it the part belongs. The frame's own tags
// authenticate the whole.
const (
	partMark   = "BP"
	partHeader = len(partMark) + 4 + 4
)

// split yields the parts of a frame. Each is valid until the next.
func split(frame []byte, maxPayload int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var part []byte
		for at, room := 0, maxPayload-partHeader; at < len(frame) && room > 0; at += room {
			part = binary.LittleEndian.AppendUint32(append(part[:0], partMark...), uint32(len(frame)))
			part = append(binary.LittleEndian.AppendUint32(part, uint32(at)), frame[at:min(at+room, len(frame))]...)
			if !yield(part) {
				return
			}
		}
	}
}

// joiner puts one sender's frames together again.
type joiner struct {
	frame []byte
	size  int
}

// add takes a message, and returns the frame that it is or completes, or nil. It
// reports false if a frame had to be dropped.
func (j *joiner) add(message []byte, maxSize int) ([]byte, bool) {
	if len(message) < partHeader || !bytes.HasPrefix(message, []byte(partMark)) {
		if len(message) > maxSize {
			return nil, false
		}
		return message, true
	}
	size, at := uint64(binary.LittleEndian.Uint32(message[2:])), uint64(binary.LittleEndian.Uint32(message[6:]))
	if at == 0 && size <= uint64(maxSize) {
		j.frame, j.size = nil, int(size)
	}
	if size != uint64(j.size) || at != uint64(len(j.frame)) || len(j.frame)+len(message)-partHeader > j.size {
		*j = joiner{}
		return nil, false
	}
	// Memory grows with what has come, not with what a header claims, but in steps large enough that few frames are copied twice.
	if have := len(j.frame) + len(message) - partHeader; have > cap(j.frame) {
		j.frame = append(make([]byte, 0, min(16*have, j.size)), j.frame...)
	}
	if j.frame = append(j.frame, message[partHeader:]...); len(j.frame) < j.size {
		return nil, true
	}
	frame := j.frame
	*j = joiner{}
	return frame, true
}
