package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"fancl/config"
	"fancl/internal/support/suggest"
)

const (
	exitSuccess = 0
	exitFailure = 1
	exitUsage   = 2
)

// usageError marks a mistake in what was asked, as opposed to a failure to do it.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// run runs one command line and returns the exit code.
func run(ctx context.Context, args, environ []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, stderr: stderr}
	root := newRootCommand(a, environ)
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitSuccess
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(stderr, "fancl:", printableLines(err.Error()))
	_, misuse := errors.AsType[usageError](err)
	if misuse || !a.started {
		fmt.Fprintf(stderr, "See '%s --help'.\n", command.CommandPath())
		return exitUsage
	}
	return exitFailure
}

func newRootCommand(a *app, environ []string) *cobra.Command {
	root := &cobra.Command{
		Use:   "fancl",
		Short: "A streaming recommender: ratings in from Kafka or HTTP, personal lists out",
		Long: `fancl takes ratings, clicks or purchases from Kafka or HTTP, keeps a model of them
fresh, and serves personal lists and predictions.

Every flag is also a variable (--api-key is FANCL_API_KEY) and a key in the
file that --config names.`,
		Example: `  fancl demo                  # see it work, on generated ratings
  fancl demo --shop           # the same for a simulated shop, with an A/B test
  fancl serve --data ./data   # run the daemon
  fancl import ratings.csv    # load a file into it
  fancl recommend 42          # show a user's list`,
		Annotations:   map[string]string{withoutSettings: "yes"},
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(suggestFlag)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	addCommands(root, a)
	flagNames := allFlagNames(root)
	addVersionFlag(root)
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		return a.prepare(command, environ, flagNames)
	}
	return root
}

// suggestFlag adds to the error of an unknown flag the one that was likely meant.
func suggestFlag(command *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	// pflag reads a long flag after one dash as a row of short ones.
	written := cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName())
	written, _, _ = strings.Cut(strings.ToLower(written), "=")
	var names, longer []string
	command.Flags().VisitAll(func(f *pflag.Flag) {
		names = append(names, f.Name)
		if len(written) > 2 && strings.Contains(f.Name, written) {
			longer = append(longer, f.Name)
		}
	})
	meant := suggest.Nearest(written, names)
	if meant != "" {
		return fmt.Errorf("%w: did you mean --%s?", err, meant)
	}
	if len(longer) > 0 {
		return fmt.Errorf("%w: did you mean --%s?", err, strings.Join(longer, " or --"))
	}
	return err
}

// prepare loads the settings and makes the log, once the command line is parsed.
// flagNames names the flags of every command.
func (a *app) prepare(command *cobra.Command, environ, flagNames []string) error {
	a.config = config.Default()
	if command.Annotations[withoutSettings] == "" && !isBuiltIn(command) {
		loaded, err := config.Load(command.Flags(), environ, flagNames)
		if err != nil {
			return err
		}
		a.config = loaded
	}
	// cobra checks these only after this hook, too late to tell misuse from failure.
	if err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups()); err != nil {
		return err
	}
	a.log = newLogger(a.stderr, a.config)
	a.started = true
	return nil
}

// withoutSettings annotates a command that must work however broken the settings are.
const withoutSettings = "without-settings"

// isBuiltIn reports whether cobra supplied the command.
func isBuiltIn(command *cobra.Command) bool {
	name := command.Name()
	if name == "help" || name == cobra.ShellCompRequestCmd {
		return true
	}
	return command.HasParent() && command.Parent().Name() == "completion"
}

// allFlagNames names the flags of every command under root.
func allFlagNames(root *cobra.Command) []string {
	var names []string
	for _, command := range root.Commands() {
		for _, flags := range []*pflag.FlagSet{command.Flags(), command.PersistentFlags()} {
			flags.VisitAll(func(f *pflag.Flag) {
				if f.Name != "config" {
					names = append(names, f.Name)
				}
			})
		}
		names = append(names, allFlagNames(command)...)
	}
	return names
}
