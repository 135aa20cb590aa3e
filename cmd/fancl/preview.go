package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/daemon"
	"fancl/config"
	"fancl/ingest"
	"fancl/ingest/consumer"
	"fancl/internal/api"
	"fancl/internal/input/survey"
)

// previewer is one run of fancl preview.
type previewer struct {
	app      *app
	messages int
	items    bool
	asJSON   bool
}

// topicPreview is how the first messages of a topic would be read.
type topicPreview struct {
	Topic      string            `json:"topic"`
	Messages   int               `json:"messages"`
	Accepted   int               `json:"accepted"` // events
	Rejected   int               `json:"rejected"`
	Tombstones int               `json:"tombstones"`
	Errors     []rejectedMessage `json:"errors"` // the first ten
	api.Reading
}

type rejectedMessage struct {
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
	Reason    string `json:"reason"`
}

func newPreviewCommand(a *app) *cobra.Command {
	run := &previewer{app: a}
	command := &cobra.Command{
		Use:   "preview",
		Short: "Show how a topic's first messages would be read, and store nothing",
		Long: `A dry run for a topic: read its first messages as fancl serve would with the
same settings, and show the first events, the ignored fields, the range of the
ratings and the span of the times. It needs no daemon, and creates and stores
nothing. The exit code is 1 if messages were rejected and none was accepted.`,
		Example: `  fancl preview --brokers localhost:9092 --topic shop.public.ratings
  fancl preview --config fancl.yaml --items`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return run.run(command.Context()) },
	}
	flags := command.Flags()
	config.AddFlags(flags)
	flags.IntVarP(&run.messages, "messages", "n", 1000, "Read at most `N` messages")
	flags.BoolVar(&run.items, "items", false, "Read the topic of items, and not that of events")
	flags.BoolVar(&run.asJSON, "json", false, "Print the report as JSON, for scripts")
	return command
}

func (run *previewer) run(ctx context.Context) error {
	topic, options, err := run.source()
	if err != nil {
		return usageError{err}
	}
	client, err := daemon.Connect(run.app.config)
	if err != nil {
		return err
	}
	defer client.Close()
	messages, err := consumer.Peek(ctx, client, topic, run.messages)
	if err != nil {
		return err
	}
	preview, err := previewMessages(ctx, messages, options)
	if err != nil {
		return err
	}
	preview.Topic = topic
	if err := run.print(preview); err != nil {
		return err
	}
	if preview.Accepted == 0 && preview.Rejected > 0 {
		return errors.New("no message would be accepted")
	}
	return nil
}

// source returns the topic to read, and how.
func (run *previewer) source() (topic string, options ingest.Options, err error) {
	settings := run.app.config
	topic = settings.Topic
	options = daemon.EventOptions(settings)
	switch {
	case len(settings.Brokers) == 0:
		return "", options, errors.New("name the Kafka cluster with --brokers; for a file, use fancl import --dry-run")
	case run.messages < 1:
		return "", options, errors.New("--messages must be 1 or more")
	case run.items && settings.ItemsTopic == "":
		return "", options, errors.New("name the topic of items with --items-topic")
	case run.items:
		topic = settings.ItemsTopic
		options = daemon.ItemOptions(settings, options)
	}
	if err := daemon.UseRegistry(&options, settings); err != nil {
		return "", options, err
	}
	_, err = ingest.NewParser(options)
	return topic, options, err
}

func previewMessages(ctx context.Context, messages []consumer.Peeked, options ingest.Options) (topicPreview, error) {
	const listed = 10
	preview := topicPreview{Messages: len(messages), Errors: []rejectedMessage{}}
	options.Survey = survey.New(options.Implicit)
	options.Survey.TimesAreKept()
	parsers := map[bool]*ingest.Parser{} // by whether fancl wrote the message
	for _, verbatim := range []bool{false, true} {
		options.Verbatim = verbatim
		parser, err := ingest.NewParser(options)
		if err != nil {
			return preview, err
		}
		parsers[verbatim] = parser
	}
	var batch ingest.Batch
	for _, m := range messages {
		if m.Message.Value == nil {
			preview.Tombstones++
		}
		batch.Reset()
		err := parsers[m.Verbatim].ParseMessage(ctx, &batch, &m.Message)
		preview.Accepted += len(batch.Events)
		if err == nil {
			continue
		}
		_, isFault := errors.AsType[*ingest.Fault](err)
		if !isFault {
			return preview, err
		}
		preview.Rejected++
		if len(preview.Errors) < listed {
			rejected := rejectedMessage{Partition: m.Partition, Offset: m.Message.Offset, Reason: err.Error()}
			preview.Errors = append(preview.Errors, rejected)
		}
	}
	if preview.Tombstones > 0 && !options.DeleteTombstones {
		options.Survey.Warn("tombstones are skipped: " +
			"if nothing else marks this topic's deletions, set tombstones to delete")
	}
	preview.Reading = options.Survey.Reading()
	return preview, nil
}

func (run *previewer) print(preview topicPreview) error {
	a := run.app
	if run.asJSON {
		return printJSON(a.stdout, preview)
	}
	counts := describeCounts(api.Upload{
		Accepted: preview.Accepted,
		Rejected: preview.Rejected,
		Reading:  preview.Reading,
	})
	printLine(a.stdout, "%s: %s (of the first %d messages)", preview.Topic, counts, preview.Messages)
	printReading(a.stdout, preview.Reading)
	for _, warning := range preview.Warnings {
		printLine(a.stderr, "%s: warning: %s", preview.Topic, warning)
	}
	for _, m := range preview.Errors {
		printLine(a.stderr, "%s: partition %d, offset %d: %s", preview.Topic, m.Partition, m.Offset, m.Reason)
	}
	_, err := fmt.Fprintln(a.stderr, "This was a dry run: nothing is stored.")
	return err
}
