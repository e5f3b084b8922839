package tune

import (
	"encoding/json"
	"strings"
	"testing"
)

func FuzzAnyFileGivesAnErrorOrFiniteGains(f *testing.F) {
	f.Add(header + body)
	f.Add(timed("date;time", "4 Mar 2025;23:59:30", "5 Mar 2025;00:00:00", "5 Mar 2025;00:00:30"))
	f.Add("t,u,y\n0,0,0\n1,1,0\n2,1,4\n3,1,6\n4,1,7\n5,1,8\n6,1,8\n7,1,9\n8,1,9\n9,1,9\n")
	f.Add("t,u1,u2,y\n0,0,0,0\n1,1,0,0\n2,1,0,4\n3,1,0,6\n4,1,0,7\n5,1,1,8\n6,1,1,5\n7,1,1,4\n8,1,1,3\n9,1,1,3\n")
	f.Fuzz(func(t *testing.T, text string) {
		test, err := readRecording(text, Options{})
		if err != nil {
			return
		}
		report, err := analyse(test)
		if err != nil {
			return
		}
		// JSON has no NaN and no infinity, so encoding finds them anywhere.
		if _, err := json.Marshal(report); err != nil || report.Gains[0].Kp <= 0 || !strings.Contains(report.Text(), "pid: {kp: ") {
			t.Errorf("%v in\n%s", err, report.Text())
		}
	})
}
