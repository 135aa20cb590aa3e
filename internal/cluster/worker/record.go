package worker

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"fancl/internal/api"
	"fancl/internal/cluster/collective"
	"fancl/internal/training/trainer"
	"fancl/model"
)

// outcomeFitted is that of a run whose model passed the gate. Publishing it is another run's job.
const outcomeFitted = "fitted"

// Record is a daemon's record of a run, with what only workers have.
type Record struct {
	api.Run
	Rejected int64            `json:"rejected"`          // rows that are no events
	Reasons  map[string]int64 `json:"reasons,omitempty"` // how many were rejected for each
	Workers  []Share          `json:"workers"`
}

// Share is one worker's part of a run.
type Share struct {
	Users       int     `json:"users"`
	Ratings     int64   `json:"ratings"`
	ReadSeconds float64 `json:"read_seconds"`
	SentBytes   int64   `json:"sent_bytes"`
	PeakBytes   int64   `json:"peak_bytes,omitempty"` // resident, on Linux
}

// addInput adds up what the workers have read. It is an error if they rejected all of it.
func (r *Record) addInput(g *collective.Group, ratings int64, rejected map[string]int64) error {
	r.Ratings = collective.Total(g, ratings)
	r.Reasons = map[string]int64{}
	var reasons []string
	for _, counts := range collective.AllGather(g, rejected) {
		for reason, count := range counts {
			r.Rejected += count
			r.Reasons[reason] += count
			reasons = append(reasons, reason)
		}
	}
	if r.Ratings > 0 || r.Rejected == 0 {
		return nil
	}
	commonest := slices.MaxFunc(reasons, func(a, b string) int { return cmp.Compare(r.Reasons[a], r.Reasons[b]) })
	return fmt.Errorf("no row was accepted, and %d were rejected: %s", r.Rejected, commonest)
}

func (r *Record) addReport(report model.Report) {
	trainer.CopyReport(&r.Run, report)
	r.Trigger = "spark"
	r.Outcome = outcomeFitted
	if report.Refusal != "" {
		r.Outcome = api.OutcomeRefused
		r.Reason = report.Refusal
	}
}

// peakResidentBytes returns 0 where there is no /proc. Getrusage would count the parent's memory before the exec.
func peakResidentBytes() int64 {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes int64
	_, _ = fmt.Sscan(rest, &kilobytes)
	return kilobytes << 10
}
