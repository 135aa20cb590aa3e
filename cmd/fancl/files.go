package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
)

// fileFlags settle what a file leaves open.
type fileFlags struct{ columns, timeFormat, encoding string }

func (f *fileFlags) add(command *cobra.Command) {
	flags := command.Flags()
	config.AddFlags(flags, "fields")
	flags.StringVar(&f.columns, "columns", "", "What the columns hold, by place (-,user,item,rating) or by `NAMES` (user=Customer,item=SKU)")
	flags.StringVar(&f.timeFormat, "time-format", "", "`FORM` of the timestamps: dmy, mdy, unix, unix-ms, unix-us, unix-ns, excel, ignore, or a pattern such as DD/MM/YY")
	flags.StringVar(&f.encoding, "encoding", "", "`NAME` of an encoding that is not Unicode or Windows-1252, such as shift_jis")
}

func (f *fileFlags) options(c config.Config) (ingest.Options, error) {
	options := daemon.EventOptions(c)
	options.Columns, options.TimeFormat, options.Encoding = f.columns, f.timeFormat, f.encoding
	if _, err := ingest.NewParser(options); err != nil {
		return options, usageError{err}
	}
	return options, nil
}

// printReport says how a file was read, and lists the first rejected rows on standard error.
func (a *app) printReport(w io.Writer, path string, report api.Upload) {
	const listed = 10
	if report.Format == "" {
		return
	}
	fmt.Fprintln(w, printable(fmt.Sprintf("%s: %d accepted, %d rejected (%s)", path, report.Accepted, report.Rejected, report.Format)))
	for _, row := range report.Errors[:min(listed, len(report.Errors))] {
		fmt.Fprintln(a.stderr, printable(fmt.Sprintf("%s: line %d: %s", path, row.Line, row.Reason)))
	}
	if report.Rejected > listed {
		fmt.Fprintf(a.stderr, "%s: and %d more\n", printable(path), report.Rejected-listed)
	}
}
