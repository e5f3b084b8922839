// Package broken holds algorithms that are known to be wrong, for the checks to
// catch. Go lets nothing outside internal/tools/verify import it.
package broken

import (
	"github.com/ballast-control/ballast/mostly"
	"github.com/ballast-control/ballast/spares"
	"github.com/ballast-control/ballast/stabilize"
)

// AlgorithmZ turns OMH into Thambidurai and Park's algorithm, when it is applied
// to every cell of every relay. There are no reported errors, so a relayer that
// heard nothing is left out of the vote.
func AlgorithmZ(cell uint32) uint32 { return capReports(cell, 0) }

// SingleLevel does the same for Lincoln and Rushby's first repair, which has one
// reported error for all rounds.
func SingleLevel(cell uint32) uint32 { return capReports(cell, 1) }

func capReports(cell, levels uint32) uint32 {
	if cell < stabilize.FirstValue {
		return min(cell, levels)
	}
	return cell
}

// SelectAsPrinted is the vote of Zhao's Fig. 4.4. It takes all incarnations at
// once, and only an echo past the last of them lowers its threshold.
func SelectAsPrinted(g mostly.Group, incarnations int, echoes []spares.Echo) string {
	halts := 0
	for _, echo := range echoes {
		if echo.Incarnation >= incarnations {
			halts++
		}
	}
	if halts > 2*g.Tolerate {
		return mostly.Absent
	}
	for _, candidate := range echoes {
		count := 0
		for _, echo := range echoes {
			if echo == candidate && echo.Incarnation < incarnations {
				count++
			}
		}
		if 2*count >= g.Slots-halts {
			return candidate.Value
		}
	}
	return mostly.Absent
}

// JudgeAsPrinted is the judgement that goes with it. The paper has no strikes:
// an absence is a value like any other.
func JudgeAsPrinted(g mostly.Group, s mostly.Suspicion, heard string, echoes []mostly.Echo) mostly.Suspicion {
	var buffer [spares.MaxProcesses]mostly.Echo
	plain := buffer[:0]
	for _, echo := range echoes {
		plain = append(plain, mostly.Echo{Halt: echo.Halt || echo.Value != heard, Value: heard})
	}
	return g.Judge(s, heard, plain)
}

// JudgeNobody never suspects a sender.
func JudgeNobody(_ mostly.Group, s mostly.Suspicion, _ string, _ []mostly.Echo) mostly.Suspicion {
	return s
}
