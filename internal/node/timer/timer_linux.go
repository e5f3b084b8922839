package timer

import (
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// descriptor is a timerfd, which Go's poller waits on like a socket.
type descriptor struct {
	file   *os.File
	raw    syscall.RawConn
	buffer [8]byte
}

// New returns a timer that is not set.
func New() Timer {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return newPortable()
	}
	d := &descriptor{file: os.NewFile(uintptr(fd), "timer")}
	d.raw, _ = d.file.SyscallConn() // it fails only for a nil file
	return d
}

func (d *descriptor) Set(after time.Duration) {
	// Zero would disarm it. Once it is closed, there is nobody to wake.
	setting := unix.ItimerSpec{Value: unix.NsecToTimespec(max(after.Nanoseconds(), 1))}
	_ = d.raw.Control(func(fd uintptr) { _ = unix.TimerfdSettime(int(fd), 0, &setting, nil) })
}

func (d *descriptor) Wait() bool {
	_, err := d.file.Read(d.buffer[:])
	return err == nil
}

func (d *descriptor) Close() { _ = d.file.Close() }
