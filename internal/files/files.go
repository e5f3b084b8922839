// Package files reads files up to a size limit, and text in whatever encoding people
// save it. It writes files so that a crash leaves the old or the new one, whole.
package files

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

// Write replaces a file, which only its owner may read, and makes its folder if needed.
//
// The temporary file has a fixed name, so a process that is killed again and again
// leaves at most one behind. Two writers of one path must therefore hold a Lock.
func Write(path string, data []byte) error {
	dir, temporary := filepath.Dir(path), path+".new"
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary) // the first error says what went wrong
		return err
	}
	// The new name survives a power cut once its folder is synced. Not every
	// system can do that, and the file is whole either way.
	if folder, err := os.Open(dir); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
	return nil
}

var errTooLarge = errors.New("is larger than")

// Read returns the bytes of a file or pipe, or an error if there are more than
// limit. It never reads more than one byte past that.
func Read(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	// Pipes and devices report no size, so the read needs its own bound.
	if info, err := file.Stat(); err != nil || info.Size() <= limit {
		data, err := io.ReadAll(io.LimitReader(file, min(limit, math.MaxInt64-1)+1))
		if int64(len(data)) <= limit {
			return data, err
		}
	}
	return nil, fmt.Errorf("%s %w %d bytes", path, errTooLarge, limit)
}

// SetAside renames a file that cannot be used, without overwriting an earlier
// one, and returns its new name.
func SetAside(path string) (string, error) {
	for i := 1; ; i++ {
		aside := fmt.Sprintf("%s.set-aside-%d", path, i)
		if _, err := os.Lstat(aside); err != nil {
			return aside, os.Rename(path, aside)
		}
	}
}

// ErrLocked says that another process holds a lock.
var ErrLocked = errors.New("locked by another process")

// Lock takes a named lock in a data directory, until release is called or the
// process ends. Where no lock file can be made, as on a full or read-only disk, it
// succeeds without a lock, since a bad disk must not stop control.
func Lock(dataDir, name string) (release func(), err error) {
	dir := filepath.Join(dataDir, "locks")
	_ = os.MkdirAll(dir, 0o700)
	lock := flock.New(filepath.Join(dir, name))
	if held, err := lock.TryLock(); err == nil && !held {
		return nil, ErrLocked
	}
	return func() { _ = lock.Close() }, nil
}
