package sizing

// OMH lists what the default model's agreement on the state masks at once.
type OMH struct {
	Replicas int `json:"replicas"`
	// Tolerate is Lincoln and Rushby's m, the rounds of relaying.
	Tolerate int   `json:"tolerate"`
	Mixes    []Mix `json:"mixes"`
}

// Mix is some arbitrary and symmetric faults, with the most manifest ones that can join them.
type Mix struct {
	Arbitrary int `json:"arbitrary"`
	Symmetric int `json:"symmetric"`
	Manifest  int `json:"manifest"`
}

// newOMH lists the solutions of n > 2a + 2s + c + m with a ≤ m, in the paper's order.
func newOMH(replicas, tolerate int) *OMH {
	o := &OMH{Replicas: replicas, Tolerate: tolerate}
	room := replicas - tolerate - 1
	for arbitrary := min(tolerate, room/2); arbitrary >= 0; arbitrary-- {
		for symmetric := room/2 - arbitrary; symmetric >= 0; symmetric-- {
			o.Mixes = append(o.Mixes, Mix{arbitrary, symmetric, room - 2*(arbitrary+symmetric)})
		}
	}
	return o
}
