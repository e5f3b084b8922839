//go:build !linux

package timer

// New returns a timer that is not set.
func New() Timer { return newPortable() }
