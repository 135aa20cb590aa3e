package ndcg

import (
	"math"
	"testing"
)

func TestAListGainsLessTheLaterItsRelevantItemsCome(t *testing.T) {
	second := 1 / math.Log2(3)
	for _, c := range []struct {
		list, relevant string
		want           float64
	}{
		{"abc", "a", 1},
		{"abc", "b", second},
		{"abc", "cb", (second + 0.5) / (1 + second)},
		{"abcd", "d", 0},
		{"abc", "dcba", 1},
		{"", "a", 0},
	} {
		if got := Of([]byte(c.list), []byte(c.relevant), 3); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%q scores %v against %q, not %v", c.list, got, c.relevant, c.want)
		}
	}
}
