package test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/ballast-control/ballast/internal/harness"
	"github.com/ballast-control/ballast/internal/ops/status"
)

func TestTheDemoReportsTheMissedCommandsThatItsDashboardShows(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.json")
	demo := &harness.Group{Process: harness.Start(t, harness.Ballast, "demo", "--listen", "127.0.0.1:0", "--report", path)}
	demo.Stdout.Await(t, "up and in agreement")
	demo.URL = regexp.MustCompile(`(http://\S+)/\?token`).FindStringSubmatch(demo.Stdout.String())[1]
	voting := func(after status.Voter) status.Voter {
		return demo.Await(t, "the voter votes", func(s status.Status) bool { return len(s.Voters) == 1 && s.Voters[0].Voted > after.Voted+3 }).Voters[0]
	}
	before := voting(status.Voter{})
	if err := syscall.Kill(before.PID, syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	time.Sleep(400 * time.Millisecond)
	if err := syscall.Kill(before.PID, syscall.SIGCONT); err != nil {
		t.Fatal(err)
	}
	shown := voting(voting(before))
	demo.Signal(syscall.SIGINT)
	stopping := time.Now()
	demo.Wait(t)
	var report status.RunReport
	if err := json.Unmarshal([]byte(read(t, path)), &report); err != nil {
		t.Fatal(err)
	}
	// A machine that stalls may miss more between the last status and the end.
	since := int64(time.Since(stopping)/(100*time.Millisecond)) + 3
	if shown.Missed < 3 || report.MissedPeriods < shown.Missed || report.MissedPeriods > shown.Missed+since {
		t.Errorf("the dashboard shows %d, and the report %d", shown.Missed, report.MissedPeriods)
	}
	if printed := fmt.Sprintf(`missed commands +%d\b`, report.MissedPeriods); !regexp.MustCompile(printed).MatchString(demo.Stdout.String()) {
		t.Errorf("the printed report does not match %q:\n%s", printed, demo.Stdout.String())
	}
}
