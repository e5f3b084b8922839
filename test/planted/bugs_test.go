package planted

// bug is a mistake that one line of the product can be changed to make.
type bug struct {
	// name is also that of its scenario in testdata.
	name string
	// file is where right stands, once, and is replaced by wrong.
	file, right, wrong string
}

// meanOf is an expression for the mean of a slice. It is exact for equal numbers, so that
// the judge cannot catch it by a rounding error.
func meanOf(slice string) string {
	return "func(all []float64) (mean float64) { for _, x := range all { mean += (x - all[0]) / float64(len(all)) }; return all[0] + mean }(" + slice + ")"
}

var bugs = []bug{
	{
		"mean-in-the-voter", "controller/voter.go",
		"return Mode(modes[middle]), outputs[middle], true", "return Mode(modes[middle]), " + meanOf("outputs") + ", true",
	},
	{
		"mean-in-fusion", "sensors/sample.go",
		"Value: values[middle],", "Value: " + meanOf("values") + ",",
	},
	{
		"maximum-of-the-states", "stabilize/median.go",
		"min(max(middle, sorted[liars]), sorted[len(sorted)-1-liars])", "max(middle, sorted[len(sorted)-1])",
	},
	{
		"liars-never-accused", "internal/protocol/agreement/peers.go",
		"= p.falseReadings&^p.last.otherSettings, p.last.wrongState&^p.last.otherSettings", "= 0, 0",
	},
	{
		"absent-never-accused", "internal/protocol/agreement/peers.go",
		"a[spares.Absent] = p.rounds.Absent()", "a[spares.Absent] = 0",
	},
	{
		"no-king", "spares/membership.go",
		"if !c.firm && king >= 0 &&", "if false && king >= 0 &&",
	},
	{
		"no-tie-break", "spares/membership.go",
		"= arbiter, own, false", `= "", "", false`,
	},
	{
		"no-check-word", "internal/protocol/seal/seal.go",
		"func (s *Seal) Broken() bool { return s.guard != Mix(1, s.sum) }", "func (s *Seal) Broken() bool { s.Set(); return false }",
	},
	{
		"integral-lost-on-resuming", "controller/pid.go",
		"if in.Start == Takeover {", "if in.Start == Takeover || in.Start == Resumed {",
	},
	{
		"latch-not-restored", "controller/alarmstate.go",
		"state[wordLatch] = float64(s.Trip)", "state[wordLatch] = unlatched",
	},
	{
		"forged-latch-is-clear", "controller/trip.go",
		"if !t.latched(m.words) {\n\t\tstate[wordLatch] = unlatched", "if !isTripNumber(state[wordLatch]) {\n\t\tstate[wordLatch] = unlatched",
	},
	{
		"one-switch-trips", "controller/inputs.go",
		"case on > off ||", "case on > 0 ||",
	},
	{
		"one-switch-hides-a-trip", "controller/inputs.go",
		"case on > off ||", "case on > 0 && off == 0 ||",
	},
}
