package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/input/format"
)

// partFlags choose among the tables of a folder, an archive or a workbook.
type partFlags struct{ member, sheet string }

func (f *partFlags) add(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.member, "member", "", "`PATTERN` of the files to read in a folder or a zip, such as '*.csv'")
	flags.StringVar(&f.sheet, "sheet", "", "`NAME` of the sheet to read in a workbook")
}

// readFile reads a file, a folder, or standard input for "-". It calls take with each run of
// rows while it reads the next. Events with no timestamp have ingest.NoTime.
// It counts the rejected rows in report. Counting the accepted ones is up to take.
func (a *app) readFile(
	ctx context.Context, path string, options ingest.Options, runRows int, report *api.Upload,
	take func(*ingest.Rows) error,
) error {
	reading := format.Options{Events: options, Member: a.parts.member, Sheet: a.parts.sheet}
	if isTerminal(a.stderr) {
		bar := fileProgress{app: a, path: path}
		defer bar.finish()
		reading.Progress = bar.show
	}
	err := format.Read(path, reading, func(part format.Part) error {
		err := pipeRows(ctx, part.Reader, runRows, func(rows *ingest.Rows) error {
			rejectRows(report, part, rows)
			return take(rows)
		})
		if report.Format == "" || !errors.Is(err, ingest.ErrNoRows) {
			report.Format = part.Notes + part.Format()
		}
		return err
	})
	if options.Survey != nil {
		report.Reading = options.Survey.Reading()
	}
	if err == nil && report.TookNothing() {
		err = noRowAccepted(report)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func rejectRows(report *api.Upload, part format.Part, rows *ingest.Rows) {
	where := ""
	if part.Name != "" {
		where = "in " + part.Name + ": "
	}
	for _, row := range rows.Rejected {
		report.Reject(row.Line, where+row.Error())
	}
}

func noRowAccepted(report *api.Upload) error {
	if len(report.Errors) == 0 {
		return errors.New("no row was accepted")
	}
	return fmt.Errorf("no row was accepted; line %d: %s", report.Errors[0].Line, report.Errors[0].Reason)
}

// fileProgress is a bar that appears once the size of the input is known.
type fileProgress struct {
	app  *app
	path string
	bar  *progressbar.ProgressBar
}

func (p *fileProgress) show(done, total int64) {
	if p.bar == nil {
		p.bar = p.app.progress(p.path, total, progressbar.OptionShowBytes(true))
	}
	_ = p.bar.Set64(done) // a bar that cannot be drawn is no reason to stop
}

func (p *fileProgress) finish() {
	if p.bar != nil {
		_ = p.bar.Finish() // it only wipes a line of the terminal
	}
}

// pipeRows reads on a goroutine of its own, and calls take with each run of rows. It drops the run in which reading fails.
func pipeRows(ctx context.Context, reader *ingest.Reader, runRows int, take func(*ingest.Rows) error) error {
	const ahead = 2
	group, ctx := errgroup.WithContext(ctx)
	read := make(chan *ingest.Rows, ahead)
	var failure error // kept out of the group, so that the runs before it are still taken
	group.Go(func() error {
		defer close(read)
		var ring [ahead + 2]ingest.Rows // Beside those in the channel, one is being read and one is being taken.
		for turn := 0; ; turn++ {
			rows := &ring[turn%len(ring)]
			rows.Most = runRows
			err := reader.Read(rows, ingest.NoTime)
			if err != nil && !errors.Is(err, io.EOF) {
				failure = err
				return nil
			}
			select {
			case read <- rows:
			case <-ctx.Done():
				return ctx.Err()
			}
			if err != nil {
				return nil
			}
		}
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
