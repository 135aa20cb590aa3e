// Package published holds measurements to the figures in the manual's tables. It reads the module's Markdown pages,
// so a figure is written in one place, and a test fails when it is no longer true.
package published

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	// A score may differ from its figure by this share, or by the figure's rounding if that is more.
	scoreShare = 0.04
	rounding   = 0.0005
	// For a high score, 4 % would hide a real loss. Another seed or CPU moves one by less than this.
	largestLoss = 0.005
	// All reasonable models are within a few per cent of one RMSE, so it is held far more closely.
	rmseTolerance = 0.003
)

// Cell is a figure in a table.
type Cell struct {
	Value float64

	tb                testing.TB
	page, row, column string
}

// Figure returns the number in a table of a page, such as "docs/internals/model.md". The row is named by its first cell and the
// column by its heading. Exactly one table of the page must have both.
func Figure(tb testing.TB, page, row, column string) Cell {
	tb.Helper()
	text, err := os.ReadFile(filepath.Join(moduleRoot(tb), page))
	if err != nil {
		tb.Fatal(err)
	}
	found := cellsAt(string(text), row, column)
	if len(found) != 1 {
		tb.Fatalf("%s has %d tables with the row %q and the column %q, want 1", page, len(found), row, column)
	}
	value, err := strconv.ParseFloat(found[0], 64)
	if err != nil {
		tb.Fatalf("%s has %q in the row %q under %q, want a number", page, found[0], row, column)
	}
	return Cell{Value: value, tb: tb, page: page, row: row, column: column}
}

func (c Cell) String() string {
	return fmt.Sprintf("%s has %v for %q under %q", c.page, c.Value, c.row, c.column)
}

// ExpectScore fails the test unless an NDCG or a recall is within 4 % of the figure, and at most 0.005 below it.
func (c Cell) ExpectScore(measured float64) {
	c.tb.Helper()
	tolerance := max(scoreShare*c.Value, rounding)
	c.expectBetween(measured, c.Value-min(tolerance, largestLoss), c.Value+tolerance)
}

// ExpectRMSE fails the test unless an RMSE is within 0.003 of the figure.
func (c Cell) ExpectRMSE(measured float64) {
	c.tb.Helper()
	c.expectBetween(measured, c.Value-rmseTolerance, c.Value+rmseTolerance)
}

func (c Cell) expectBetween(measured, low, high float64) {
	c.tb.Helper()
	if measured < low || measured > high || math.IsNaN(measured) {
		c.tb.Errorf("measured %.4f, want %.4f to %.4f: %v. If the change is meant, correct the page", measured, low, high, c)
		return
	}
	c.tb.Logf("measured %.4f; %v", measured, c)
}

// cellsAt returns the cell at that row and column of each table that has both.
func cellsAt(markdown, row, column string) (found []string) {
	var headings []string // of the table that the line is in
	for line := range strings.Lines(markdown) {
		cells := splitRow(line)
		if cells == nil || headings == nil {
			headings = cells
			continue
		}
		place := slices.Index(headings, column)
		if cells[0] == row && place > 0 && place < len(cells) {
			found = append(found, cells[place])
		}
	}
	return found
}

// splitRow returns nil for a line that is no row of a table.
func splitRow(line string) (cells []string) {
	inner, isRow := strings.CutPrefix(strings.TrimSpace(line), "|")
	if !isRow {
		return nil
	}
	for cell := range strings.SplitSeq(strings.TrimSuffix(inner, "|"), "|") {
		cells = append(cells, strings.TrimSpace(cell))
	}
	return cells
}

// moduleRoot returns the nearest folder, from the test's own upward, that has a go.mod.
func moduleRoot(tb testing.TB) string {
	tb.Helper()
	folder, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for ; folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folder
		}
	}
	tb.Fatal("the test does not run within the module")
	return ""
}
