package consumer

import (
	"strings"
	"testing"

	"fancl/internal/kafka"
)

func TestResume(t *testing.T) {
	const none = kafka.NoEpoch
	unasked := position{epoch: none}
	start := position{10, none}
	// The log runs from offset 10 to 300, and its leader's epoch is 5.
	for _, c := range []struct {
		name         string
		at, epochEnd position
		want         position
		gaps         []string
	}{
		{"never read", position{noOffset, none}, unasked, start, nil},
		{"the same leader", position{150, 5}, unasked, position{150, 5}, nil},
		{"a store without epochs", position{150, none}, unasked, position{150, none}, nil},
		{"a clean election", position{150, 3}, position{150, 3}, position{150, 3}, nil},
		{"a high watermark that lags", position{320, 3}, position{320, 3}, position{320, 3}, nil},
		{"an unclean election", position{150, 3}, position{100, 3}, position{100, 3}, []string{"150 to 100"}},
		{"a cut to an earlier epoch", position{150, 3}, position{100, 2}, position{100, 2}, []string{"to 100"}},
		{"an epoch that the log never had", position{150, 3}, position{200, 2}, start, []string{"no longer has"}},
		{"a restored cluster", position{150, 9}, unasked, start, []string{"no longer has leader epoch 9"}},
		{"a shorter log", position{400, none}, unasked, start, []string{"now ends before offset 400"}},
		{"retention", position{4, 5}, unasked, start, []string{"retention"}},
		{"a cut, then retention", position{150, 3}, position{4, 3}, start, []string{"cut back", "from offset 4 on"}},
	} {
		log := partitionLog{leaderEpoch: 5, start: 10, stable: 300, end: 300, epochEnd: c.epochEnd}
		got, gaps := log.resume(c.at)
		if got != c.want || len(gaps) != len(c.gaps) {
			t.Errorf("%s: reads on from %v with the gaps %q, want %v and %q", c.name, got, gaps, c.want, c.gaps)
			continue
		}
		for i, gap := range gaps {
			if !strings.Contains(gap, c.gaps[i]) {
				t.Errorf("%s: the gap %q does not say %q", c.name, gap, c.gaps[i])
			}
		}
	}
}
