package supervisor

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/ballast-control/ballast/internal/files"
)

// A child gets the configuration's text on its standard input, so that a restart
// does not pick up a half-edited file. The end of that input tells it to stop.
const childMark = "BALLAST_SUPERVISED"

const (
	longestDelay = 30 * time.Second
	// A child that ran this long was not failing at start.
	steadyAfter = 10 * time.Second
	// stopTimeout is how long a child gets to stop before it is killed.
	stopTimeout = 5 * time.Second
)

// Child is a role to keep running.
type Child struct {
	Name string
	Args []string
	// Delay is the wait before a restart. It doubles while the child keeps giving up by itself.
	Delay time.Duration
}

// Supervisor starts children.
type Supervisor struct {
	Text   files.Text
	Stderr io.Writer
	Log    zerolog.Logger
}

// Run keeps the children running until the context ends, and returns once all have stopped.
func (s Supervisor) Run(ctx context.Context, children []Child) error {
	program, err := os.Executable()
	if err != nil {
		return fmt.Errorf("find this program's file: %w", err)
	}
	var running sync.WaitGroup
	for _, child := range children {
		running.Go(func() { s.keep(ctx, program, child) })
	}
	running.Wait()
	return nil
}

func (s Supervisor) keep(ctx context.Context, program string, child Child) {
	// Ctrl-C reaches the children too, and may do so first.
	const signalRace = 50 * time.Millisecond
	for delay := child.Delay; ; {
		started := time.Now()
		gaveUp, err := s.runOnce(ctx, program, child)
		if !gaveUp || time.Since(started) > steadyAfter {
			delay = child.Delay
		}
		if !sleep(ctx, signalRace) {
			return
		}
		s.Log.Warn().Err(err).Msgf("%s has exited; starting it again in %v", child.Name, delay)
		if !sleep(ctx, delay-signalRace) {
			return
		}
		delay = min(2*delay, longestDelay)
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// runOnce also reports whether the child failed by itself, rather than by a signal.
func (s Supervisor) runOnce(ctx context.Context, program string, child Child) (gaveUp bool, err error) {
	cmd := exec.CommandContext(ctx, program, child.Args...)
	cmd.Env, cmd.Stderr, cmd.WaitDelay = append(os.Environ(), childMark+"=1"), s.Stderr, stopTimeout
	input, err := cmd.StdinPipe()
	if err != nil {
		return true, err
	}
	cmd.Cancel = input.Close
	if err := cmd.Start(); err != nil {
		return true, err
	}
	s.Log.Debug().Int("pid", cmd.Process.Pid).Msg("started " + child.Name)
	_ = json.NewEncoder(input).Encode(s.Text) // if the child is gone, Wait says why
	err = cmd.Wait()
	return cmd.ProcessState.ExitCode() > 0, err
}

// IsChild reports whether a supervisor started this process.
func IsChild() bool { return os.Getenv(childMark) != "" }

// Inherit returns the configuration's text in a child, and calls stop once the
// supervisor wants that, or is gone.
func Inherit(stop func()) (text files.Text, err error) {
	if err := json.NewDecoder(os.Stdin).Decode(&text); err != nil {
		return text, fmt.Errorf("%s is set, but no supervisor sent a configuration: %w", childMark, err)
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		stop()
	}()
	return text, nil
}
