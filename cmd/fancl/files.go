package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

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

// readFile passes take the rows of a file, or for "-" of standard input, a run at
// a time, while it reads the next. Events with no timestamp have ingest.NoTime.
// It counts the rejected rows in report, and leaves the accepted ones to take.
func (a *app) readFile(ctx context.Context, path string, options ingest.Options, runRows int, report *api.Upload, take func(*ingest.Rows) error) (err error) {
	file, size := os.Stdin, int64(-1)
	if path != "-" {
		if file, err = os.Open(path); err != nil {
			return err
		}
		defer file.Close()
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		size = info.Size()
	}
	var source io.Reader = file
	if isTerminal(a.stderr) {
		bar := a.progress(path, size, progressbar.OptionShowBytes(true))
		defer bar.Finish() //nolint:errcheck // only wipes a line of the terminal
		source = io.TeeReader(file, bar)
	}
	reader, err := ingest.NewReader(source, options, 0)
	if err == nil {
		err = pipeRows(ctx, reader, runRows, func(rows *ingest.Rows) error {
			for _, row := range rows.Rejected {
				report.Reject(row.Line, row.Error())
			}
			return take(rows)
		})
		report.Format = reader.Format()
	}
	if err == nil && report.Accepted == 0 {
		err = errors.New("no row was accepted")
		if len(report.Errors) > 0 {
			err = fmt.Errorf("%w; line %d: %s", err, report.Errors[0].Line, report.Errors[0].Reason)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// pipeRows reads on a goroutine of its own. Rows that come with an error are not taken.
func pipeRows(ctx context.Context, reader *ingest.Reader, runRows int, take func(*ingest.Rows) error) error {
	const ahead = 2
	group, ctx := errgroup.WithContext(ctx)
	read := make(chan *ingest.Rows, ahead)
	var failure error
	group.Go(func() error {
		defer close(read)
		var ring [ahead + 2]ingest.Rows // one more is being read, and one taken
		for turn, last := 0, false; !last; turn++ {
			rows := &ring[turn%len(ring)]
			rows.Most = runRows
			err := reader.Read(rows, ingest.NoTime)
			if last = errors.Is(err, io.EOF); err != nil && !last {
				failure = err // the runs before it are still taken
				return nil
			}
			select {
			case read <- rows:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		return nil
	})
	group.Go(func() error {
		for rows := range read {
			if err := cmp.Or(ctx.Err(), take(rows)); err != nil {
				return err
			}
		}
		return nil
	})
	err := group.Wait()
	return cmp.Or(err, failure)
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
