package lowrank

// Iteration is what a Monitor sees.
type Iteration struct {
	Number    int     // from 1
	Lambda    float64 // the first block's λ
	Objective float64
	X         []SVD // one for each low-rank block; not to be changed
}

// Status says why a solver stopped.
type Status int

// The reasons to stop.
const (
	Converged      Status = iota + 1 // the objective fell by less than Tolerance
	IterationLimit                   // MaxIterations were run
	Stopped                          // the Monitor asked for it
	Canceled                         // the context ended; its error is returned too
	Failed                           // the returned error says why
)

// String returns the status in words.
func (s Status) String() string {
	switch s {
	case Converged:
		return "converged"
	case IterationLimit:
		return "iteration limit"
	case Stopped:
		return "stopped"
	case Canceled:
		return "canceled"
	case Failed:
		return "failed"
	default:
		return "not run"
	}
}

// Stats describes a run.
type Stats struct {
	Status Status
	// Objective has the value after each iteration, at that iteration's λ.
	// Rounding aside, it never rises.
	Objective []float64
}

// Result is the outcome of [GPG], [IRNN] or [FaNCL]. A run that was canceled
// or failed midway returns its last iterate along with the error.
type Result struct {
	X SVD
	Stats
}
