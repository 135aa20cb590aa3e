package sparse

import (
	"slices"
	"testing"

	"fancl/model/dense"
)

func TestProductsOfAMatrixItsPartsAndItsTranspose(t *testing.T) {
	m, err := New(3, []int{0, 2, 2, 3}, []int32{2, 0, 2}, []float32{1, 2, 3})
	if err != nil {
		t.Fatal(err)
	}
	team := dense.NewTeam(2, nil)
	defer team.Close()
	x := dense.FromFunc(3, 1, func(i, _ int) float64 { return []float64{1, 10, 100}[i] })
	head, tail := m.Split([]int{1, 0, 0})
	for _, c := range []struct {
		m    *Matrix
		want []float64
	}{
		{m, []float64{102, 0, 300}},
		{m.Transpose(), []float64{2, 0, 301}},
		{head, []float64{100, 0, 0}},
		{tail, []float64{2, 0, 300}},
		{m.Blank(), []float64{0, 0, 0}},
	} {
		y := c.m.Mul(team, x)
		if got := []float64{y.At(0, 0), y.At(1, 0), y.At(2, 0)}; !slices.Equal(got, c.want) {
			t.Errorf("got %v, want %v", got, c.want)
		}
	}
}

func TestNewRefusesWhatTheKernelsWouldNotCheck(t *testing.T) {
	for _, c := range []struct {
		offsets []int
		index   []int32
	}{
		{nil, nil},
		{[]int{0, 1}, []int32{3}},
		{[]int{0, 1}, []int32{-1}},
		{[]int{0, 2, 1}, []int32{0}},
		{[]int{0, 2}, []int32{0}},
	} {
		if _, err := New(3, c.offsets, c.index, make([]float32, len(c.index))); err == nil {
			t.Errorf("%+v was taken", c)
		}
	}
}
