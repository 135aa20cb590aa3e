package published

import (
	"math"
	"slices"
	"testing"
)

func TestACellIsFoundByItsRowAndItsOwnTablesHeading(t *testing.T) {
	const page = `
| NDCG | fancl | Trending |
|---|---|---|
| Films | 0.142 | 0.050 |
| Films, later | 0.1 | |

| Data | RMSE |
|---|---|
| Films | 0.880 |
`
	for _, c := range []struct {
		row, column string
		want        []string
	}{
		{"Films", "fancl", []string{"0.142"}},
		{"Films", "RMSE", []string{"0.880"}},
		{"Films, later", "Trending", []string{""}},
		{"Films, later", "RMSE", nil},
		{"Films", "NDCG", nil},
	} {
		if got := cellsAt(page, c.row, c.column); !slices.Equal(got, c.want) {
			t.Errorf("%s under %s: %q, want %q", c.row, c.column, got, c.want)
		}
	}
}

// recorder notes a failure in place of failing its test.
type recorder struct {
	testing.TB
	failed bool
}

func (r *recorder) Errorf(string, ...any) { r.failed = true }

func TestAScoreMustBeNearItsFigure(t *testing.T) {
	for _, c := range []struct {
		figure, measured float64
		fails            bool
	}{
		{0.090, 0.0870, false},
		{0.090, 0.0860, true},
		{0.090, 0.0940, true},
		{0.400, 0.3940, true},
		{0.006, 0.0064, false},
		{0.090, math.NaN(), true},
	} {
		r := &recorder{TB: t}
		Cell{Value: c.figure, tb: r}.ExpectScore(c.measured)
		if r.failed != c.fails {
			t.Errorf("%v beside a figure of %v: failed is %v", c.measured, c.figure, r.failed)
		}
	}
}
