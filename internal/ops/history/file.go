package history

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// unusable is the error for a file that must be left as it is.
type unusable struct{ error }

func damage(detail any) error {
	return unusable{fmt.Errorf("is damaged (%v); move it away, and a new one is started", detail)}
}

// safely turns the ways in which bbolt meets a damaged page, a panic or a fault
// in its memory map, into an error.
func safely(do func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damage(cause)
		}
	}()
	return do()
}

// openFile opens or makes a store. It never writes to a file before it has checked its version.
func openFile(path string) (db *bbolt.DB, err error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if err := safely(func() error { return inspect(path, info.Size()) }); err != nil {
			return nil, err
		}
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	err = safely(func() (err error) {
		db, err = openBolt(path, false)
		return err
	})
	return db, err
}

func openBolt(path string, readOnly bool) (*bbolt.DB, error) {
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: readOnly, Timeout: time.Millisecond, FreelistType: bbolt.FreelistMapType})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, errors.New("another process has it open; stop that one, or give this one another data_dir")
	case err != nil && readOnly && !errors.As(err, new(syscall.Errno)):
		return nil, damage(err)
	}
	return db, err
}

func inspect(path string, size int64) error {
	db, err := openBolt(path, true)
	if err != nil {
		return err
	}
	defer func() { _ = db.Close() }()
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return db.View(func(tx *bbolt.Tx) error {
		if tx.Size() > size {
			return damage("it is cut short")
		}
		if err := checkPages(file, db.Info().PageSize, tx.Size(), tx.ID()); err != nil {
			return err
		}
		if first, _ := tx.Cursor().First(); first == nil {
			return nil // the process that made it was killed before the first write
		}
		var version int
		if meta := tx.Bucket(metaBucket); meta != nil {
			version, _ = strconv.Atoi(string(meta.Get(versionKey)))
		}
		switch {
		case version < 1:
			return damage("it has no format version")
		case version > formatVersion:
			return unusable{fmt.Errorf("has format version %d, and this build reads version %d; upgrade Ballast, or move it away", version, formatVersion)}
		}
		return nil
	})
}

// connect opens the file, unless it is open or has to be left alone. The caller holds
// disk, which is released while the file is checked, so that readers are served from memory.
func (s *Store) connect() error {
	if s.db != nil {
		return nil
	}
	if _, err := os.Lstat(s.options.Path); s.spoilt != nil && !errors.Is(err, fs.ErrNotExist) {
		return s.spoilt
	}
	s.disk.Unlock()
	db, err := openFile(s.options.Path)
	s.disk.Lock()
	s.db, s.spoilt = db, nil
	return err
}

// note records how the last use of the file went. The caller holds disk.
func (s *Store) note(err error) {
	var trouble string
	if errors.As(err, new(unusable)) {
		if db := s.db; db != nil {
			// After a panic bbolt may still hold its own locks, and never return.
			go func() { _ = db.Close() }()
		}
		s.db, s.spoilt, trouble = nil, err, fmt.Sprintf("%s %v", s.options.Path, err)
	} else if err != nil {
		trouble = fmt.Sprintf("%s cannot be written: %v", s.options.Path, err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trouble = trouble
}
