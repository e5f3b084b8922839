package liveplant

import (
	"slices"
	"testing"

	"github.com/ballast-control/ballast/internal/config"
	"github.com/ballast-control/ballast/internal/files"
)

func TestSlowSensorsReportAtTheirIntervalAlsoAfterTheClockIsSetBack(t *testing.T) {
	s, err := config.ParseScenario("s.yaml", files.Text{Content: "plant: {model: heater, sensors: 2, report_every: 500ms}"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	p, err := newLivePlant(s.Config, *s.Plant)
	if err != nil {
		t.Fatal(err)
	}
	var counts []int
	for _, period := range []int64{100, 101, 104, 105, 106, 112, 50, 51, 55} {
		counts = append(counts, len(p.report(period))-1) // the truth comes in every period
	}
	if want := []int{2, 0, 0, 2, 0, 2, 2, 0, 2}; !slices.Equal(counts, want) {
		t.Errorf("%v readings, want %v", counts, want)
	}
}
