package stabilize

// Correct runs the stabilizing component before a period, and reports whether
// any corrector was enabled. None is, after a period that ran to its end.
//
// The deadline has ended the period before, so that is the generals' sequence
// number until Hear. The copies need no corrector: each is written before it is read.
func (a *Agreement) Correct(period int64) (corrected bool) {
	for general := range a.generals {
		p := &a.generals[general]
		before := *p
		p.catchUp(period - 1)
		p.dropLeftOverDecision(period - 1)
		p.alignPublished()
		corrected = corrected || *p != before
	}
	return corrected
}

// catchUp is the corrector of the paper's section 7. A process whose sequence
// number is off would otherwise never copy a decision again.
func (p *progress) catchUp(sequence int64) {
	if p.finished != sequence {
		p.finished, p.decided = sequence, false
	}
}

// dropLeftOverDecision is action MRO8. The decision of a finished round would
// otherwise be relayed in place of the general's new one.
func (p *progress) dropLeftOverDecision(sequence int64) {
	if p.decided && p.finished == sequence {
		p.decided = false
	}
}

// alignPublished is action MRO7. A process that is wrong about what it has
// published would otherwise never publish again.
func (p *progress) alignPublished() {
	if !p.decided && p.published != p.finished {
		p.published = p.finished
	}
}
