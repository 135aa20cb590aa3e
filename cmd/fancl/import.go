package main

import (
	"bytes"
	"cmp"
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
	"fancl/internal/input/survey"
	"fancl/internal/support/wait"
)

// importer is one run of fancl import.
type importer struct {
	app    *app
	daemon *client.Client

	files  fileFlags
	user   string
	kind   string // the type of the rows that have none
	items  bool
	merge  bool
	dryRun bool
	asJSON bool
}

func newImportCommand(a *app) *cobra.Command {
	run := &importer{app: a}
	command := &cobra.Command{
		Use:   "import FILE...",
		Short: "Send files of ratings or items to a running daemon",
		Long: `Send files of any size to a running daemon; - is standard input. A folder
or a zip archive is read as the parts of one table.

A file is Parquet, Avro, xlsx, JSON or delimited text, compressed or not. Its
encoding, separator, header and columns are found and reported. The daemon's
settings for events apply, unless a flag gives another. Bad rows are listed and
skipped. The exit code is 1 if a file could not be read to its end or had no
good row.

Rows with no time count from when they arrive, so importing them again undoes
later ratings and deletions. --dry-run shows how a file would be read.`,
		Example: `  fancl import --dry-run ratings.csv
  fancl import ratings.csv
  fancl import --items movies.csv
  fancl import --items --merge stock.csv
  fancl import --user ann my-ratings.csv
  fancl import sales.txt --columns -,user,item,rating,timestamp --time-format dmy`,
		Args: cobra.MinimumNArgs(1),
		RunE: run.importAll,
	}
	addClientFlags(command)
	run.files.add(command)
	a.parts.add(command)
	flags := command.Flags()
	config.AddFlags(flags, "feedback")
	flags.BoolVar(&run.items, "items", false, "The files describe items, as MovieLens' movies.csv does")
	flags.BoolVar(&run.merge, "merge", false, "With --items, change only the attributes that the files have, and keep the others")
	flags.StringVar(&run.user, "user", "", "`ID` of the user of all rows, for one person's export")
	flags.BoolVar(&run.dryRun, "dry-run", false, "Show how the files would be read, and store nothing; needs no daemon")
	flags.BoolVar(&run.asJSON, "json", false, "Print each file's report as JSON, for scripts")
	flags.StringVar(&run.kind, "type", "", "`TYPE` of the rows that have none, such as purchase for an export of orders")
	config.CommandLineOnly(flags, "type")
	command.MarkFlagsMutuallyExclusive("items", "user")
	command.MarkFlagsMutuallyExclusive("items", "type")
	return command
}

func (run *importer) importAll(command *cobra.Command, paths []string) (err error) {
	if run.merge && !run.items {
		return usageErrorf("--merge is for the attributes of items: add --items")
	}
	for _, path := range paths { // a mistyped name should not leave half an import
		if _, err := os.Stat(path); err != nil && path != "-" {
			return err
		}
	}
	run.daemon, err = run.app.client()
	if err != nil {
		return err
	}
	options, err := run.options(command)
	if err != nil {
		return err
	}
	var failures []error
	for _, path := range paths {
		report, err := run.importFile(command.Context(), path, options)
		failures = append(failures, err, run.print(path, report))
	}
	if run.dryRun {
		fmt.Fprintln(run.app.stderr, "This was a dry run: nothing is stored.")
	}
	return errors.Join(failures...)
}

// options returns how to read the files: as the daemon would, but for the settings that are given here.
func (run *importer) options(command *cobra.Command) (ingest.Options, error) {
	settings := run.app.config
	// Report a mistyped flag before waiting for the daemon. Its feedback is not known yet, so assume implicit.
	check := settings
	check.Feedback = config.FeedbackImplicit
	if _, err := run.files.options(check); err != nil {
		return ingest.Options{}, err
	}
	status, err := run.status(command.Context())
	switch {
	case err == nil:
		feedbackGiven := command.Flags().Changed("feedback")
		if feedbackGiven && settings.Feedback != status.Feedback && !run.dryRun {
			return ingest.Options{}, fmt.Errorf("the daemon's feedback is %s: drop --feedback, or start it with that",
				status.Feedback)
		}
		if len(settings.EventTypes) > 0 && len(status.EventTypes) == 0 && status.Feedback == config.FeedbackImplicit {
			run.app.warnf("the daemon has no event_types, so it will not add up a pair's events")
		}
		run.inheritSettings(&settings, status, feedbackGiven)
	case !run.dryRun || command.Context().Err() != nil || !errors.Is(err, client.ErrUnreachable):
		return ingest.Options{}, err
	default:
		printLine(run.app.stderr, "No daemon answers, so the settings here apply, with %s feedback.", settings.Feedback)
	}
	options, err := run.files.options(settings)
	options.Items = run.items
	options.Merge = run.merge
	options.User = run.user
	options.Type = run.kind
	return options, err
}

// status asks for the daemon's settings. A dry run does not wait for one to start.
func (run *importer) status(ctx context.Context) (status api.Status, err error) {
	if run.dryRun {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
	}
	err = run.daemon.Get(ctx, "/v1/status", nil, &status)
	if errors.Is(err, context.DeadlineExceeded) {
		err = client.ErrUnreachable
	}
	return status, err
}

// inheritSettings takes from the daemon's status each setting that the command line leaves out.
func (run *importer) inheritSettings(settings *config.Config, status api.Status, feedbackGiven bool) {
	if !feedbackGiven {
		settings.Feedback = status.Feedback
	}
	if settings.Fields == nil {
		settings.Fields = status.Fields
	}
	if settings.EventTypes == nil && settings.Feedback == status.Feedback {
		settings.EventTypes = status.EventTypes
	}
	settings.TimeFormat = cmp.Or(settings.TimeFormat, status.TimeFormat)
	settings.TimeZone = cmp.Or(settings.TimeZone, status.TimeZone)
	settings.ItemDeletions = cmp.Or(settings.ItemDeletions, status.ItemDeletions)
	// The daemon checks the scale of the ratings that reach it unchanged. In a dry run none reach it,
	// and event types turn them into weights first, so then the scale is checked here.
	allowed := status.Allowed
	if settings.Scale == nil && allowed != nil && (run.dryRun || settings.EventTypes != nil) {
		settings.Scale = &config.Scale{Low: allowed[0], High: allowed[1]}
	}
}

func (run *importer) print(path string, report api.Upload) error {
	if !run.dryRun {
		report.First = report.First[:min(1, len(report.First))]
	}
	if run.asJSON {
		return printJSON(run.app.stdout, report)
	}
	run.app.printReport(run.app.stdout, path, report)
	return nil
}

// importFile reads the file here and sends its events in runs, so no limit on a body applies.
func (run *importer) importFile(ctx context.Context, path string, options ingest.Options) (api.Upload, error) {
	report := api.Upload{Errors: []api.RowError{}}
	options.Survey = survey.New(options.Implicit)
	err := run.app.readFile(ctx, path, options, 0, &report, func(rows *ingest.Rows) error {
		if run.dryRun || len(rows.Events) == 0 {
			report.Accepted += len(rows.Events)
			return nil
		}
		return run.send(ctx, rows, &report)
	})
	report.WarnOfOutdated()
	slices.SortStableFunc(report.Errors, func(a, b api.RowError) int { return a.Line - b.Line })
	if err != nil {
		if report.Accepted > 0 && !run.dryRun {
			err = fmt.Errorf("%w (%d rows before that are stored)", err, report.Accepted)
		}
		report.Error = err.Error()
	}
	return report, err
}

// send posts a run of events, and adds the daemon's answer to report.
func (run *importer) send(ctx context.Context, rows *ingest.Rows, report *api.Upload) error {
	const usualEventBytes = 96
	body := make([]byte, 0, usualEventBytes*len(rows.Events))
	for i := range rows.Events {
		body = ingest.AppendJSON(body, &rows.Events[i])
		body = append(body, '\n')
	}
	answer, err := postEvents(ctx, run.daemon, body)
	report.Accepted += answer.Accepted
	report.Outdated += answer.Outdated
	report.Rejected += answer.Rejected - len(answer.Errors)
	for _, row := range answer.Errors {
		place := min(max(row.Line, 1), len(rows.Lines)) - 1
		report.Reject(rows.Lines[place], row.Reason)
	}
	return err
}

// postEvents waits for a daemon that is busy with other uploads.
func postEvents(ctx context.Context, daemon *client.Client, body []byte) (answer api.Upload, err error) {
	const tries = 60
	for range tries {
		err = daemon.JSON(ctx, client.Request{
			Method:      http.MethodPost,
			Path:        "/v1/ratings",
			ContentType: api.VerbatimEvents,
			Body:        bytes.NewReader(body),
		}, &answer)
		refusal, refused := errors.AsType[*client.Error](err)
		if !refused {
			break
		}
		_ = json.Unmarshal(refusal.Body, &answer) // it counts the rows that were stored, if it is an Upload
		if refusal.Status == http.StatusBadRequest && answer.Rejected > 0 {
			return answer, nil // every row of this run was rejected, but other runs may be fine
		}
		if refusal.Status != http.StatusTooManyRequests || !wait.Sleep(ctx, time.Second) {
			break
		}
	}
	return answer, err
}
