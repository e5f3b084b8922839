package node

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"
)

func TestADiskThatHangsOrFailsIsInTroubleUntilItHasTheLatestValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		results, written, full := make(chan error), make(chan int, 2), errors.New("full")
		w := startWriter(zerolog.Nop(), func(value int) error {
			written <- value
			return <-results
		})
		defer w.close()
		want := func(after time.Duration, trouble error) {
			t.Helper()
			time.Sleep(after)
			if synctest.Wait(); !errors.Is(w.trouble(), trouble) {
				t.Errorf("the trouble is %v, want %v", w.trouble(), trouble)
			}
		}
		w.put(7)
		want(hangsAfter/2, nil)
		want(hangsAfter, errHangs)
		results <- full
		want(0, full)
		results <- nil
		want(2*hangsAfter, nil)
		if first, second := <-written, <-written; first != 7 || second != 7 {
			t.Errorf("wrote %d and %d, want 7 twice", first, second)
		}
	})
}
