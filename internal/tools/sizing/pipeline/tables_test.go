package pipeline

import (
	"fmt"
	"testing"
)

// The rows of tables 5.1 and 5.3, as service and transit times. The two differ in one.
func tableRows(m Model) [][2]float64 {
	rows := [][2]float64{{1.5, 10}, {1, 4}, {0.5, 2}, {1.5, 6}, {1, 2}, {0.5, 0.67}, {1.5, 0.5}, {1, 1.25}, {0.5, 0}}
	if m == Repair {
		rows[7][1] = 1
	}
	return rows
}

// BenchmarkThesisTables measures the analysis's error in each cell of tables 5.1 and 5.3,
// at both ends of the thesis's range of vote times, for docs/sizing.md.
func BenchmarkThesisTables(b *testing.B) {
	for m, columns := range [][]float64{NoRepair: {20000, 15000, 10000}, Repair: {10, 50, 100}} {
		for _, row := range tableRows(Model(m)) {
			for _, column := range columns {
				for _, vote := range []float64{0, row[0] / 2} {
					p := Pipeline{Stages: 5, Interval: 2, Service: row[0], Transit: row[1], Vote: vote, Up: 1000, Down: column}
					if Model(m) == NoRepair {
						p.Up, p.Down, p.Mission = column, 0, 20000
					}
					name := fmt.Sprintf("model=%d/service=%g/transit=%g/up=%g/down=%g/vote=%g", m, p.Service, p.Transit, p.Up, p.Down, vote)
					b.Run(name, func(b *testing.B) { measureError(b, p, Model(m)) })
				}
			}
		}
	}
}

// measureError also reports the error against the mean of the runs' own means.
func measureError(b *testing.B, p Pipeline, m Model) {
	effort := Effort{Jobs: 100_000, Seed: 1}
	if m == NoRepair {
		// These runs are long and unlike each other, so it takes more jobs to average them.
		effort.Jobs *= 4
	}
	runs, _ := p.plan(m, effort.Jobs)
	for b.Loop() {
		var (
			all   pool
			means float64
		)
		err := p.playAll(b.Context(), m, effort, runs, func(t tally) {
			all.add(t)
			means += t.response / float64(max(t.completed, 1))
		})
		if err != nil {
			b.Fatal(err)
		}
		analysed := p.analyse(m).Response
		b.ReportMetric(100*(1-analysed/all.mean()), "e%")
		b.ReportMetric(100*all.margin()/all.mean(), "margin%")
		b.ReportMetric(100*(1-analysed*float64(all.runsWithJobs)/means), "e%-by-run")
	}
}
