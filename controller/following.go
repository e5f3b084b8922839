package controller

import (
	"time"

	"github.com/ballast-control/ballast/internal/protocol/wire"
	"github.com/ballast-control/ballast/spares"
)

// Following returns the replicas whose commands count, or none if the voter has yet to learn them.
func (v *Voter) Following() spares.Set { return v.active }

// Remember tells a voter that has just started, or been corrupted, whom it followed before. Replaced
// liars could otherwise pose as the group. It goes by that only while a quorum of them agrees.
func (v *Voter) Remember(now time.Time, following spares.Set) {
	if v.verify(now); v.legal(following) {
		v.remembered = following
	}
	v.seal.Set()
}

// Announcement returns the message with which the voter tells the replicas whom it follows, if
// the group has spares. That keeps replaced replicas, however many, from posing as the group.
// A voter that no longer hears the group falls silent, since the membership may have changed.
func (v *Voter) Announcement(now time.Time) (m Message, ok bool) {
	const announcedPeriods = 4
	m = Message{Kind: wire.KindMembership, From: len(v.group.ids), Period: v.period, Sent: now.UnixNano(), Body: string(v.membership)}
	return m, v.group.hasSpares() && uint64(v.period-v.followedIn) < announcedPeriods && v.group.layout.Holder(v.membership, 0) >= 0
}

// legal reports whether a set gives no slot more than one vote.
func (v *Voter) legal(active spares.Set) bool {
	return v.group.layout.SlotsOf(active).Len() == active.Len()
}

// learnRoster takes the roster from the commands that were cast, if enough of them name the same.
func (v *Voter) learnRoster(cast spares.Set, late bool) {
	if !v.legal(v.active) {
		v.active = 0
	}
	backers := v.backers(cast, late)
	for process := range v.ballots {
		if backers.Has(process) {
			v.active, v.membership, v.remembered = v.ballots[process].Active, v.ballots[process].Membership, 0
			v.followedIn = v.period
		}
	}
}

// backers returns the processes whose roster the voter is to follow, or none.
func (v *Voter) backers(cast spares.Set, late bool) spares.Set {
	layout := v.group.layout
	alike := func(a, b int) bool {
		return v.ballots[a].Active == v.ballots[b].Active && v.ballots[a].Membership == v.ballots[b].Membership
	}
	// More than t of those with a vote include a healthy one.
	if backers := v.largest(cast&v.active, alike); backers.Len() > layout.Tolerate {
		return backers
	}
	if backers := v.largest(cast&v.remembered, alike); backers.Len() >= layout.Quorum() {
		return backers
	}
	// Any others may be replaced liars. So it takes a quorum of them, and they have to wait
	// for the deadline if those that the voter knows are expected. In the period in which the
	// voter starts it may have missed those, and in the next its clock may still be uncorrected.
	needed, first, starting := layout.Quorum(), v.overdue == v.period, uint64(v.period-v.followedIn) < 2
	switch {
	case !late && v.voted == v.period-1, v.remembered != 0 && (starting || !late):
		return 0
	case late && !first && v.active|v.remembered == 0:
		needed = layout.Tolerate + 1
	}
	if backers := v.largest(cast, alike); layout.SlotsOf(backers).Len() >= needed {
		return backers
	}
	return 0
}
