package lowrank

import (
	"context"
	"errors"
	"math"

	"fancl/model/penalty"
)

// solver is one method's iteration.
type solver interface {
	// advance takes one step under the given penalties, one for each block,
	// and returns the objective under them before and after it.
	advance(penalties []penalty.Penalty) (before, after float64, err error)
	// solution returns the current iterate of each low-rank block.
	solution() []SVD
}

var errNotFinite = errors.New("lowrank: the loss or its gradient is not finite; check them and the scale of the data")

// iterate is the outer loop of every solver. It appends to stats, so that a
// second call continues the first.
func iterate(ctx context.Context, s solver, settings Settings, targets []penalty.Penalty, stats *Stats) error {
	for t := len(stats.Objective) + 1; t <= settings.MaxIterations; t++ {
		if err := ctx.Err(); err != nil {
			stats.Status = Canceled
			return err
		}

		penalties, final := settings.penaltiesAt(t, targets)
		before, after, err := s.advance(penalties)
		if err == nil && !isFinite(after) {
			err = errNotFinite
		}
		if err != nil {
			stats.Status = Failed
			return err
		}
		stats.Objective = append(stats.Objective, after)

		if settings.Monitor != nil {
			stop := settings.Monitor(Iteration{
				Number:    t,
				Lambda:    penalties[0].Strength(),
				Objective: after,
				X:         s.solution(),
			})
			if stop {
				stats.Status = Stopped
				return nil
			}
		}
		if final && before-after <= settings.Tolerance*math.Abs(before) {
			stats.Status = Converged
			return nil
		}
	}
	stats.Status = IterationLimit
	return nil
}
