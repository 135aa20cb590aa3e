package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fancl/config"
)

func init() { register(newEvalCommand) }

// evalFlags are those of both forms of eval.
type evalFlags struct {
	files  fileFlags
	json   bool
	stream streamFlags // eval FILE
	split  splitFlags  // eval --train FILE --test FILE
}

// The flags that only one of the forms takes.
var (
	streamFlagNames = []string{"repeats", "n"}
	splitFlagNames  = []string{"train", "test", "ratings-only", "lambda", "max-rounds", "replay"}
)

func newEvalCommand(a *app) *cobra.Command {
	var f evalFlags
	command := &cobra.Command{
		Use:   "eval {FILE | --train FILE --test FILE}",
		Short: "Measure what fancl would gain on your events, with no daemon",
		Long: `With one FILE, which needs times, replay its events in order. The first four
fifths are history; the rest arrive one by one, with ten runs among them. Just
before each of up to 4,000 liked events, ask for that user's list. Print how well
fancl's lists foresaw them, beside lists of what is trending and most popular.

With --train and --test, fit a model to one file and score it on the other.`,
		Example: `  fancl eval ratings.csv
  fancl eval orders.csv --feedback implicit --repeats
  fancl eval --train train.csv --test test.csv
  fancl eval --train train.csv --test test.csv --ratings-only --lambda 14 --json
  fancl eval --train before.csv --test after.csv --replay`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := checkEvalForm(command, args); err != nil {
				return err
			}
			if len(args) == 1 {
				return evalStream(command.Context(), a, f, args[0])
			}
			return evalSplit(command.Context(), a, f)
		},
	}
	flags := command.Flags()
	flags.BoolVar(&f.json, "json", false, "Print the result as JSON, for scripts")
	f.stream.add(flags)
	f.split.add(flags)
	f.files.add(command)
	a.parts.add(command)
	config.AddFlags(flags, "like", "feedback", "scale", "penalty", "robust", "threads")
	return command
}

// checkEvalForm refuses a mix of the two forms, and half of the second.
func checkEvalForm(command *cobra.Command, args []string) error {
	given := command.Flags().Changed
	if len(args) == 1 {
		for _, name := range splitFlagNames {
			if given(name) {
				return usageErrorf("--%s belongs to eval --train FILE --test FILE, and not to eval FILE", name)
			}
		}
		return nil
	}
	for _, name := range []string{"train", "test"} {
		if !given(name) {
			return usageErrorf("flag %q not set: give one FILE with times, or both --train and --test", name)
		}
	}
	for _, name := range streamFlagNames {
		if given(name) {
			return usageErrorf("--%s belongs to eval FILE, and not to eval --train FILE --test FILE", name)
		}
	}
	return nil
}

// warnOfScore says on standard error why a score may mislead.
func (a *app) warnOfScore(format string, args ...any) {
	fmt.Fprintln(a.stderr, "Warning:", printable(fmt.Sprintf(format, args...)))
}
