package wire

import "errors"

// The reasons for which Open drops a frame.
var (
	ErrMalformed    = errors.New("malformed frame")
	ErrVersion      = errors.New("frame of another wire version")
	ErrOtherGroup   = errors.New("frame from another group")
	ErrForged       = errors.New("frame fails authentication")
	ErrOtherShape   = errors.New("frame from a process with other replicas, loops or period")
	ErrNotAddressed = errors.New("frame is for other receivers")
)

// The reasons for which a replica or a voter drops a message that Open accepted.
var (
	ErrOutOfTime  = errors.New("message of another period")
	ErrRepeated   = errors.New("copy of an earlier message")
	ErrUnexpected = errors.New("message of an unknown kind or sender, or a second one in a round")
)

// Drops counts the frames that were dropped, by cause.
type Drops struct {
	Malformed int64 `json:"malformed"`
	// Forged fail authentication, or belong to another group.
	Forged int64 `json:"forged"`
	// Mismatched are from a process with another wire version or configuration.
	Mismatched int64 `json:"mismatched"`
	// Untimely are of another period: late, early or replayed.
	Untimely int64 `json:"untimely"`
	// Repeated are copies: replayed, or carried by several servers.
	Repeated int64 `json:"repeated"`
	// Excess were too large, or more than a sender's queue holds.
	Excess int64 `json:"excess"`
}

// Total is the sum over all causes.
func (d Drops) Total() int64 {
	return d.Malformed + d.Forged + d.Mismatched + d.Untimely + d.Repeated + d.Excess
}

// Count files the outcome of opening or receiving a frame.
func (d *Drops) Count(err error) {
	switch {
	case err == nil || errors.Is(err, ErrNotAddressed):
	case errors.Is(err, ErrForged) || errors.Is(err, ErrOtherGroup):
		d.Forged++
	case errors.Is(err, ErrVersion) || errors.Is(err, ErrOtherShape):
		d.Mismatched++
	case errors.Is(err, ErrOutOfTime):
		d.Untimely++
	case errors.Is(err, ErrRepeated):
		d.Repeated++
	default:
		d.Malformed++
	}
}
