package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/config"
	"fancl/ingest"
	"fancl/internal/api"
	"fancl/internal/kafka"
)

func init() { register(newImportCommand) }

func newImportCommand(a *app) *cobra.Command {
	var (
		files         fileFlags
		items, asJSON bool
	)
	command := &cobra.Command{
		Use:   "import FILE...",
		Short: "Send files of ratings or items to a running daemon",
		Long: `Send files of any size to a running daemon; - is standard input. A folder
or a zip archive is read as the parts of one table.

A file is Parquet, Avro, xlsx, JSON or delimited text, compressed or not. Its encoding, separator, header
and columns are found and reported. Bad rows are listed and skipped. The exit
code is 1 if a file could not be read to its end or had no good row. Importing a
file twice does no harm.`,
		Example: `  fancl import ratings.csv
  fancl import --items movies.csv
  fancl import sales.txt --columns -,user,item,rating,timestamp --time-format dmy`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, paths []string) error {
			options, err := files.options(a.config)
			if err != nil {
				return err
			}
			for _, path := range paths { // a mistyped name should not leave half an import
				if _, err := os.Stat(path); err != nil && path != "-" {
					return err
				}
			}
			daemon, err := a.client()
			if err != nil {
				return err
			}
			defer daemon.Close()
			var status api.Status
			if err := daemon.Get(command.Context(), "/v1/status", nil, &status); err != nil {
				return err
			}
			if options.Items, options.Implicit = items, status.Feedback == config.FeedbackImplicit; options.Fields == nil {
				options.Fields = status.Fields
			}
			for _, path := range paths {
				report, failure := importFile(command.Context(), a, daemon, path, options)
				if err = errors.Join(err, failure); asJSON {
					err = errors.Join(err, printJSON(a.stdout, report))
				} else {
					a.printReport(a.stdout, path, report)
				}
			}
			return err
		},
	}
	addClientFlags(command)
	files.add(command)
	a.parts.add(command)
	command.Flags().BoolVar(&items, "items", false, "The files describe items, as MovieLens' movies.csv does")
	command.Flags().BoolVar(&asJSON, "json", false, "Print each file's report as JSON, for scripts")
	return command
}

// importFile reads the file here and sends its events in runs, so no limit on a body applies.
func importFile(ctx context.Context, a *app, daemon *client.Client, path string, options ingest.Options) (api.Upload, error) {
	report := api.Upload{Errors: []api.RowError{}}
	err := a.readFile(ctx, path, options, 0, &report, func(rows *ingest.Rows) error {
		if len(rows.Events) == 0 {
			return nil
		}
		body := make([]byte, 0, 96*len(rows.Events))
		for i := range rows.Events {
			body = append(ingest.AppendJSON(body, &rows.Events[i]), '\n')
		}
		answer, err := postEvents(ctx, daemon, body)
		report.Accepted += answer.Accepted
		report.Rejected += answer.Rejected - len(answer.Errors)
		for _, row := range answer.Errors {
			report.Reject(rows.Lines[min(max(row.Line, 1), len(rows.Lines))-1], row.Reason)
		}
		return err
	})
	slices.SortStableFunc(report.Errors, func(a, b api.RowError) int { return a.Line - b.Line })
	if err != nil {
		if report.Accepted > 0 {
			err = fmt.Errorf("%w (%d rows before that are stored)", err, report.Accepted)
		}
		report.Error = err.Error()
	}
	return report, err
}

// postEvents waits for a daemon that is busy with other uploads.
func postEvents(ctx context.Context, daemon *client.Client, body []byte) (answer api.Upload, err error) {
	const tries = 60
	for range tries {
		err = daemon.JSON(ctx, client.Request{Method: http.MethodPost, Path: "/v1/ratings", ContentType: "application/x-ndjson", Body: bytes.NewReader(body)}, &answer)
		refusal, refused := errors.AsType[*client.Error](err)
		if refused && refusal.Status == http.StatusBadRequest && json.Unmarshal(refusal.Body, &answer) == nil && answer.Rejected > 0 {
			return answer, nil // all of this run, which need not be all of the file
		}
		if !refused || refusal.Status != http.StatusTooManyRequests || !kafka.Pause(ctx, time.Second) {
			break
		}
	}
	return answer, err
}
