// Package tune turns a recorded step test into PID gains.
//
// It reads a CSV file in the forms that loggers and spreadsheets write, fits a
// first-order model with dead time, and applies Skogestad's SIMC rule. Its
// report names every column that it chose and every reason to doubt the fit.
// Where a file can be read in two ways, it stops and names the flag that
// settles the matter. The same file and options always give the same report.
package tune

import (
	"errors"
	"fmt"

	"github.com/ballast-control/ballast/internal/files"
)

// These bound the memory and the time that one file can take.
const (
	maxFileBytes    = 32 << 20
	maxLineBytes    = 16 << 10
	maxRows         = 100_000
	maxColumns      = 100
	maxDisturbances = 3
)

// ErrNoResponse marks a file that was read, but holds nothing to tune from.
var ErrNoResponse = errors.New("no usable step response")

// Options settle what a file leaves open. The zero value detects everything.
// Messages call each option by the flag of "ballast tune" that sets it.
type Options struct {
	// Time, Input and Output pick columns by name, or by number from 1. They
	// are the plant's: the input is the actuator, the output is the reading.
	Time, Input, Output string
	// Disturbances are the other inputs that move the reading, or just "none".
	Disturbances []string
	// InputBefore is the input's value before the first row, for a recording
	// that starts at the step.
	InputBefore *float64
	// TimeUnit is the unit of a bare time, or of the last part of "12:30".
	TimeUnit string
	// Decimal is "point" or "comma".
	Decimal string
	// DateOrder is "dmy" or "mdy".
	DateOrder string
}

func (o Options) check() error {
	if _, known := secondsPer(o.TimeUnit); !known && o.TimeUnit != "" {
		return fmt.Errorf("--time-unit %q is not a unit; use %s", o.TimeUnit, timeUnitChoices)
	}
	if _, known := decimalMarks[o.Decimal]; !known && o.Decimal != "" {
		return fmt.Errorf("--decimal %q is neither point nor comma", o.Decimal)
	}
	if o.DateOrder != "" && o.DateOrder != "dmy" && o.DateOrder != "mdy" {
		return fmt.Errorf("--date-order %q is neither dmy nor mdy", o.DateOrder)
	}
	if o.InputBefore != nil && !inRange(*o.InputBefore) {
		return fmt.Errorf("--input-before %v is not a value that an actuator can have", *o.InputBefore)
	}
	return nil
}

// File fits the step test at path and proposes gains.
func File(path string, options Options) (*Report, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	// A guessed code page can garble a column's name, but never a number.
	text, err := files.ReadText(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	test, err := readRecording(text.Content, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	report, err := analyse(test)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return report, nil
}

func analyse(test *recording) (*Report, error) {
	if err := checkRecording(test); err != nil {
		return nil, err
	}
	fitted, err := fit(test)
	if err != nil {
		return nil, err
	}
	if err := checkModel(test, fitted); err != nil {
		return nil, err
	}
	return newReport(test, fitted), nil
}
