package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
)

func init() { register(newExportCommand) }

func newExportCommand(a *app) *cobra.Command {
	var (
		output, format string
		n              uint
	)
	command := &cobra.Command{
		Use:   "export recommendations|ratings|factors",
		Short: "Write every user's list, the ratings, or U, Σ and V to a file",
		Example: `  fancl export recommendations -n 20 -o lists.csv
  fancl export ratings --format jsonl | gzip > ratings.jsonl.gz
  fancl export factors -o model.npz`,
		ValidArgs: []string{"recommendations", "ratings", "factors"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(command *cobra.Command, args []string) error {
			request := client.Request{Method: http.MethodGet, Path: "/v1/export/" + args[0], Query: url.Values{}}
			if format == "" && strings.HasSuffix(output, ".jsonl") {
				format = "jsonl"
			}
			switch {
			case format != "" && format != "csv" && format != "jsonl":
				return usageErrorf("--format is %q: use csv or jsonl", format)
			case args[0] == "factors" && output == "" && isTerminal(a.stdout):
				return usageErrorf("the factors are binary: name a file with -o model.npz")
			case args[0] == "recommendations":
				request.Query.Set("n", fmt.Sprint(n))
			}
			if format != "" && args[0] != "factors" {
				request.Query.Set("format", format)
			}
			return a.download(command.Context(), request, output, nil)
		},
	}
	addClientFlags(command)
	command.Flags().StringVarP(&output, "output", "o", "", "`FILE` to write, in place of standard output")
	command.Flags().StringVar(&format, "format", "", "`csv` (the default) or jsonl")
	command.Flags().UintVarP(&n, "n", "n", 10, "Length of each list")
	return command
}

// download saves an answer to standard output, or to a file that appears only
// once it is whole and check, unless nil, has passed it.
func (a *app) download(ctx context.Context, request client.Request, path string, check func(draft string) error) error {
	daemon, err := a.client()
	if err != nil {
		return err
	}
	defer daemon.Close()
	body, err := daemon.Do(ctx, request)
	if err != nil {
		return err
	}
	defer body.Close()
	copyTo := func(w io.Writer) error {
		if !isTerminal(w) {
			bar := a.progress("downloading", -1, progressbar.OptionShowBytes(true))
			defer bar.Finish() //nolint:errcheck // only wipes a line of the terminal
			w = io.MultiWriter(w, bar)
		}
		if _, err := io.Copy(w, body); err != nil {
			return fmt.Errorf("the download is not whole: %w", err)
		}
		return nil
	}
	if path == "" || path == "-" {
		return copyTo(a.stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() { // a rename would replace a pipe or a device
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(copyTo(file), file.Close())
	}
	draft, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	if err = errors.Join(copyTo(draft), draft.Sync(), draft.Close()); err == nil && check != nil {
		err = check(draft.Name())
	}
	if err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
