package cli

import "errors"

// The exit statuses.
const (
	exitOK = iota
	// exitFailed is for a run that failed, or a promise that was broken.
	exitFailed
	// exitUsage is for bad usage or a bad file, and is the status of any unmarked error.
	exitUsage
)

type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// failed marks an error as that of a run, rather than of its input.
func failed(err error) error {
	if err == nil {
		return nil
	}
	return failure{err}
}

func exitStatus(err error) int {
	switch {
	case err == nil:
		return exitOK
	case errors.As(err, new(failure)):
		return exitFailed
	default:
		return exitUsage
	}
}
