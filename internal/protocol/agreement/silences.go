package agreement

// silences holds, by slot, for how many periods running it has given no value.
//
// A group of 2t+1 has to count a silent slot against t, and then trusts the rest. It does
// so only after a while, since a healthy replica that restarts is silent for a moment too.
type silences [MaxSlots]uint8

const lastingSilence = 3

// note takes each slot's value in a period.
func (s *silences) note(values []string) {
	for slot, value := range values {
		if s[slot] = min(s[slot], lastingSilence-1) + 1; value != "" {
			s[slot] = 0
		}
	}
}

func (s *silences) lasting(slots int) (count int) {
	for _, periods := range s[:slots] {
		if periods == lastingSilence {
			count++
		}
	}
	return count
}
