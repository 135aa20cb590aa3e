package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
)

// fileFlags say how to read what cannot be told from a file itself.
type fileFlags struct {
	columns  string
	encoding string
	keepIDs  bool
}

func (f *fileFlags) add(command *cobra.Command) {
	flags := command.Flags()
	config.AddFlags(flags, "fields", "time-format", "time-zone", "event-types", "item-deletions")
	flags.StringVar(&f.columns, "columns", "",
		"What the columns hold, by place (-,user,item,rating) or by `NAMES` (user=Customer,item=SKU)")
	flags.StringVar(&f.encoding, "encoding", "",
		"`NAME` of an encoding that is not Unicode or Windows-1252, such as shift_jis")
	flags.BoolVar(&f.keepIDs, "keep-ids", false, "Keep ids such as 12.0 as they are, and do not read them as 12")
}

// options returns how the settings and the flags want a file read.
func (f *fileFlags) options(c config.Config) (ingest.Options, error) {
	options := daemon.EventOptions(c)
	options.Columns = f.columns
	options.Encoding = f.encoding
	options.KeepIDs = f.keepIDs
	if _, err := ingest.NewParser(options); err != nil {
		return options, usageError{err}
	}
	return options, nil
}

// printReport says how a file was read. Its warnings and first rejected rows go to standard error.
func (a *app) printReport(w io.Writer, path string, report api.Upload) {
	const listed = 10
	if report.Format == "" {
		return
	}
	printLine(w, "%s: %s (%s)", path, describeCounts(report), report.Format)
	printReading(w, report.Reading)
	for _, warning := range report.Warnings {
		printLine(a.stderr, "%s: warning: %s", path, warning)
	}
	for _, row := range report.Errors[:min(listed, len(report.Errors))] {
		printLine(a.stderr, "%s: line %d: %s", path, row.Line, row.Reason)
	}
	if report.Rejected > listed {
		printLine(a.stderr, "%s: and %d more", path, report.Rejected-listed)
	}
}

func describeCounts(report api.Upload) string {
	counts := fmt.Sprintf("%d accepted, %d rejected", report.Accepted, report.Rejected)
	if report.Skipped > 0 {
		counts += fmt.Sprintf(", %d skipped", report.Skipped)
	}
	return counts
}

// printReading shows a sample of what was read, as input can be misread though none of it is rejected.
func printReading(w io.Writer, reading api.Reading) {
	label := "first"
	for _, event := range reading.First {
		printLine(w, "  %-8s %s", label, event)
		label = ""
	}
	if reading.Ratings != nil {
		printLine(w, "  ratings  %v to %v", reading.Ratings.Low, reading.Ratings.High)
	}
	if reading.Times != nil {
		printLine(w, "  times    %s to %s", reading.Times.From.Format(time.RFC3339), reading.Times.To.Format(time.RFC3339))
	}
	if len(reading.Ignored) > 0 {
		printLine(w, "  ignored  %s", strings.Join(reading.Ignored, ", "))
	}
}
