package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/config"
)

// app is what the subcommands share. Its config and log are set once the
// command line is parsed, so a command reads them only when it runs.
type app struct {
	stdout  io.Writer // results
	stderr  io.Writer // logs and progress
	config  config.Config
	log     zerolog.Logger
	started bool      // the command line and the settings were accepted
	parts   partFlags // the flags of the commands that read files
}

// addClientFlags gives a command the flags that app.client reads.
func addClientFlags(command *cobra.Command) {
	config.AddFlags(command.Flags(), "server", "server-ca", "api-key", "api-key-file")
}

// client returns a client of the daemon, with an API key if the settings hold one, or else a read key.
func (a *app) client() (*client.Client, error) {
	return client.New(client.Options{
		URL:     a.config.ServerURL(),
		Key:     string(cmp.Or(slices.Concat(a.config.APIKeys, a.config.ReadKeys)...)),
		CAFile:  a.config.ServerCA,
		Waiting: func(reason string) { fmt.Fprintf(a.stderr, "fancl: waiting: %s\n", reason) },
	})
}

// warnf prints a warning on standard error.
func (a *app) warnf(format string, args ...any) { printLine(a.stderr, "Warning: "+format, args...) }

func newLogger(out io.Writer, c config.Config) zerolog.Logger {
	terminal := isTerminal(out)
	out = zerolog.SyncWriter(out)
	if c.LogFormat == "text" || (c.LogFormat == "auto" && terminal) {
		out = zerolog.ConsoleWriter{
			Out:           out,
			NoColor:       !terminal,
			TimeFormat:    time.TimeOnly,
			FormatPrepare: escapeLogText,
		}
	}
	level, _ := zerolog.ParseLevel(c.LogLevel) // config allows only levels that zerolog knows
	return zerolog.New(out).Level(level).With().Timestamp().Logger()
}

// escapeLogText keeps the message, which zerolog does not quote, from acting on a terminal.
func escapeLogText(line map[string]any) error {
	message, ok := line[zerolog.MessageFieldName].(string)
	if ok {
		line[zerolog.MessageFieldName] = printable(message)
	}
	return nil
}
