// Package factor fits low-rank factors to a corpus at given settings.
//
// A [Problem] is an objective: a [Loss] on X = A·Y·Bᵀ, plus a penalty on the
// singular values of Y. A [Fit] is a point of it, which a FaNCL step or a sweep
// of row solves improves. [ItemFactors] is what a model keeps of a fit, and can
// solve any user. The documentation of package model lists the symbols.
package factor

import (
	"context"

	"fancl/internal/cluster/collective"
	"fancl/model/dense"
	"fancl/model/internal/corpus"
	"fancl/model/internal/kernel"
)

// Workers are the goroutines of one run, with their buffers. Only one goroutine
// may give them work at a time.
//
// Once the context is cancelled, loops skip their work. So a fit ends quickly,
// with a result that the caller must discard.
type Workers struct {
	Team    *dense.Team
	Group   *collective.Group // the other processes of the fit; nil if there are none
	ctx     context.Context
	scratch []Scratch
	sums    []float64 // the buffer of sumBlocks
}

// NewWorkers gives each goroutine of team its buffers.
func NewWorkers(ctx context.Context, team *dense.Team) *Workers {
	return &Workers{Team: team, ctx: ctx, scratch: make([]Scratch, team.Size())}
}

// Cancelled reports whether the run's context has ended.
func (w *Workers) Cancelled() bool { return w.ctx.Err() != nil }

// Scratch returns the buffers of one of the team's goroutines.
func (w *Workers) Scratch(worker int) *Scratch { return &w.scratch[worker] }

// Buffer is aligned memory that is used again and again.
type Buffer []float32

// Take returns n floats of unspecified value. They are valid until the next call.
func (b *Buffer) Take(n int) []float32 {
	if cap(*b) < n {
		*b = kernel.Aligned(n + n/4)
	}
	return (*b)[:n]
}

// matrix returns a matrix of zeros. It is valid until the next call.
func (b *Buffer) matrix(rows, cols int) dense.Matrix {
	m := dense.Matrix{Rows: rows, Cols: cols, Data: b.Take(rows * kernel.Padded(cols))}
	clear(m.Data)
	return m
}

// copyOf returns a copy of m. It is valid until the next call.
func (b *Buffer) copyOf(m dense.Matrix) dense.Matrix {
	data := b.Take(len(m.Data))
	copy(data, m.Data)
	return dense.Matrix{Rows: m.Rows, Cols: m.Cols, Data: data}
}

// Scratch is one goroutine's buffers. The zero value is ready to use.
type Scratch struct {
	Products Buffer // free for callers: no solve uses it

	targets, weights             Buffer
	robustTargets, robustWeights Buffer
	vectors                      Buffer // of conjugate gradients
	center                       Buffer
	start                        Buffer // of rows that are being solved
	block                        Buffer // of a matrix's rows
	values                       []corpus.Value
	allZeros, allOnes, alphas    constants

	_ [64]byte // keeps the next Scratch off this one's cache line
}

// zeros returns n zeros, which must not be changed.
func (s *Scratch) zeros(n int) []float32 { return s.allZeros.take(0, n) }

// ones returns n ones, which must not be changed.
func (s *Scratch) ones(n int) []float32 { return s.allOnes.take(1, n) }

// constants are copies of one value.
type constants []float32

// take returns n copies of a value, which must not be changed.
func (c *constants) take(value float32, n int) []float32 {
	if len(*c) <= n || (*c)[0] != value {
		*c = Repeat(value, 2*n+1)
	}
	return (*c)[:n]
}

// valuesOf returns standard values as a corpus holds them. They are valid until the next call.
func (s *Scratch) valuesOf(standard []float32) []corpus.Value {
	s.values = s.values[:0]
	for _, value := range standard {
		s.values = append(s.values, corpus.NewValue(float64(value)))
	}
	return s.values
}
