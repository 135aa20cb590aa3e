package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/internal/api"
)

// cells is a table, row by row. It is printed in aligned columns.
type cells = [][]string

func getRequest(path string, parameters url.Values) client.Request {
	return client.Request{Method: http.MethodGet, Path: path, Query: parameters}
}

func postRequest(path string, parameters url.Values) client.Request {
	return client.Request{Method: http.MethodPost, Path: path, Query: parameters}
}

// addQueryFlags gives a command the flags that query reads.
func addQueryFlags(command *cobra.Command) {
	addClientFlags(command)
	command.Flags().Bool("json", false, "Print the daemon's answer as JSON, for scripts")
}

// query makes one request and prints the answer: as it came with --json, or
// else as the tables that tabulate makes of it.
func query[T any](a *app, command *cobra.Command, request client.Request, tabulate func(T) []cells) error {
	answer, err := a.call(command.Context(), request)
	if err != nil {
		return err
	}
	_, err = printAnswer(a, command, answer, tabulate)
	return err
}

// call makes one request to the daemon, and returns its JSON answer.
func (a *app) call(ctx context.Context, request client.Request) (answer json.RawMessage, err error) {
	daemon, err := a.client()
	if err != nil {
		return nil, err
	}
	err = daemon.JSON(ctx, request, &answer)
	return answer, err
}

// printAnswer is the second half of query. It returns the decoded answer.
func printAnswer[T any](a *app, command *cobra.Command, raw json.RawMessage, tabulate func(T) []cells) (T, error) {
	var answer T
	if err := json.Unmarshal(raw, &answer); err != nil {
		return answer, fmt.Errorf("the daemon's answer is not one this version knows: %w", err)
	}
	asJSON, _ := command.Flags().GetBool("json") // false for a command without the flag
	if asJSON {
		return answer, printJSON(a.stdout, raw)
	}
	for i, rows := range tabulate(answer) {
		if i > 0 {
			fmt.Fprintln(a.stdout)
		}
		if err := printTable(a.stdout, rows); err != nil {
			return answer, err
		}
	}
	return answer, nil
}

// sentence is a table of one cell.
func sentence(format string, args ...any) cells {
	return cells{{fmt.Sprintf(format, args...)}}
}

// scoreCell shows a held-out score, of which 0 means not measured.
func scoreCell(score float64) string {
	if score == 0 {
		return "-"
	}
	return strconv.FormatFloat(score, 'f', 4, 64)
}

func timeCell(t time.Time) string { return t.Local().Format(time.DateTime) }

func bytesCell(n int64) string {
	size := float64(n) / 1024
	units := "KMGT"
	for size >= 1024 && len(units) > 1 {
		size /= 1024
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %ciB", size, units[0])
}

func startCell(run api.Run) string {
	switch {
	case run.Rounds == 0:
		return "-"
	case run.Warm:
		return "warm"
	}
	return "cold"
}

const heldNotice = "automatic publishing is on hold until you run fancl train or fancl rollback --release-hold"
