package tune

import "testing"

func TestTheHeldOutShareNeverRises(t *testing.T) {
	large := HoldShare(10_000_000, nil)
	later := HoldShare(1000, &Previous{Validation: Validation{HoldShare: large}})
	if large != 0.02 || later != large {
		t.Errorf("%v of ten million, then %v of a thousand", large, later)
	}
}
