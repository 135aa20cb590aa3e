package main

import (
	"net/url"
	"path/filepath"

	"github.com/spf13/cobra"

	"fancl/cmd/fancl/internal/client"
	"fancl/internal/lists/export"
	"fancl/internal/lists/recommend"
)

// exportFlags are the flags of fancl export.
type exportFlags struct {
	output string
	format string
	list   listFlags
}

func newExportCommand(a *app) *cobra.Command {
	var f exportFlags
	command := &cobra.Command{
		Use:   "export recommendations|ratings|events|items|factors|model",
		Short: "Write every user's list, the ratings, all events, the catalogue, U, Σ and V, or the whole model to a file",
		Example: `  fancl export recommendations -n 20 -o lists.csv
  fancl export ratings -o ratings.parquet
  fancl export ratings --format jsonl | gzip > ratings.jsonl.gz
  fancl export events -o events.jsonl
  fancl export items -o items.csv
  fancl export factors -o model.npz
  fancl export model -o model.fancl`,
		ValidArgs: []string{"recommendations", "ratings", "events", "items", "factors", "model"},
		Args:      cobra.MatchAll(cobra.ExactArgs(1), cobra.OnlyValidArgs),
		RunE: func(command *cobra.Command, args []string) error {
			what := args[0]
			if what == "model" {
				return exportModel(a, command, &f)
			}
			format, err := f.formatOf(what)
			if err != nil {
				return err
			}
			binary := format == export.Parquet || format == export.NPZ
			if binary && f.output == "" && isTerminal(a.stdout) {
				return usageErrorf("this export is binary: name a file with -o %s.%s", what, format)
			}
			request := f.request(what, format)
			if what != "items" { // each shard has all of those
				request = a.warnIfFromShard(request)
			}
			return a.download(command.Context(), request, f.output, nil)
		},
	}
	addClientFlags(command)
	flags := command.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "`FILE` to write, in place of standard output")
	flags.StringVar(&f.format, "format", "", "`csv`, jsonl or parquet; by default as the file's name ends, or else csv")
	f.list = addListFlags(command, recommend.Export)
	return command
}

// exportModel writes the served model, or a kept one, as fancl publish takes it.
func exportModel(a *app, command *cobra.Command, f *exportFlags) error {
	if f.format != "" {
		return usageErrorf("a model has one format, which fancl publish reads: leave out --format")
	}
	if f.output == "" && isTerminal(a.stdout) {
		return usageErrorf("this export is binary: name a file with -o model.fancl")
	}
	version := url.Values{"model": f.list.parameters()["model"]}
	return a.download(command.Context(), getRequest("/v1/export/model", version), f.output, nil)
}

// formatOf goes by --format, then by the file's extension. Factors are .npz unless Parquet is asked for.
func (f *exportFlags) formatOf(what string) (export.Format, error) {
	format := export.Format(f.format)
	if format == "" {
		format = formatByExtension(f.output)
	}
	switch {
	case format == export.Parquet:
		return format, nil
	case what == "factors" && format == export.NPZ:
		return format, nil
	case format != export.CSV && format != export.JSONLines:
		return "", usageErrorf("--format is %q: use csv, jsonl or parquet", format)
	case what == "factors":
		return export.NPZ, nil
	}
	return format, nil
}

func formatByExtension(path string) export.Format {
	switch filepath.Ext(path) {
	case ".jsonl":
		return export.JSONLines
	case ".parquet":
		return export.Parquet
	}
	return export.CSV
}

func (f *exportFlags) request(what string, format export.Format) client.Request {
	parameters := url.Values{}
	if what == "recommendations" {
		parameters = f.list.parameters()
	}
	parameters.Set("format", string(format))
	return getRequest("/v1/export/"+what, parameters)
}
