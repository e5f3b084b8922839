package sensors

import "testing"

func TestACorruptedCacheReportsNothingRatherThanAWrongReading(t *testing.T) {
	var c Cache
	c.Put(Sample{Read, 60, 100}, 100)
	if c.latest.Value = 20; c.Take(101) != (Sample{}) {
		t.Error("it reported the corrupted value")
	}
}

func TestACacheFollowsTheGroupButKeepsWhatHasJustArrived(t *testing.T) {
	var c Cache
	old, fresh := Sample{Read, 60, 50}, Sample{Read, 61, 100}
	if c.Follow(old, 100); c.Take(100) != old {
		t.Error("a restarted replica did not take the group's sample")
	}
	c.Put(fresh, 100)
	if c.Follow(old, 101); c.Take(102) != fresh {
		t.Error("it gave up a sample that its peers may be about to get")
	}
	if c.Follow(old, 103); c.Take(104) != old {
		t.Error("it kept a sample that nobody else got")
	}
}

func TestAWildSensorDoesNotContradictAFaithfulPeer(t *testing.T) {
	var c Cache
	if c.Contradicts(Sample{Read, 5, 100}, 101) {
		t.Error("a replica that has heard nothing is no judge")
	}
	for _, value := range []float64{60, -400, 900, 60} {
		c.Put(Sample{Read, value, 100}, 100)
	}
	if c.Take(101); c.Contradicts(Sample{Read, 900, 100}, 101) || !c.Contradicts(Sample{Read, 901, 100}, 101) {
		t.Error("only what the sensor never sent is a lie")
	}
	for period := int64(102); period < 106; period++ {
		c.Take(period)
	}
	if !c.Contradicts(Sample{Read, 900, 104}, 105) {
		t.Error("an old spike still covers for a liar")
	}
}
