package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// addCommands adds every subcommand to root, in the order of the help: what most people need comes first.
func addCommands(root *cobra.Command, a *app) {
	cobra.EnableCommandSorting = false
	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title})
		for _, command := range commands {
			command.GroupID = title
		}
		root.AddCommand(commands...)
	}
	group("Start here:",
		newDemoCommand(a), newServeCommand(a), newImportCommand(a), newTrainCommand(a), newRecommendCommand(a))
	group("Ask for lists and results:",
		newSimilarCommand(a), newTrendingCommand(a), newAudienceCommand(a), newPredictCommand(a), newExplainCommand(a),
		newResultsCommand(a), newExportCommand(a))
	group("Try your own events:",
		newEvalCommand(a), newPreviewCommand(a))
	group("Operate a daemon:",
		newStatusCommand(a), newModelsCommand(a), newRollbackCommand(a), newPublishCommand(a), newBackupCommand(a),
		newRestoreCommand(a), newCompactCommand(a), newCheckCommand(a), newConfigCommand(a))
	root.AddCommand(newVersionCommand(a), newWorkerCommand(a))
}

// groupFlags makes a command's help list the given flags first, and the others under the sections of the settings.
func groupFlags(command *cobra.Command, first ...string) {
	command.SetUsageFunc(func(command *cobra.Command) error {
		var titles []string
		groups := map[string]*pflag.FlagSet{}
		add := func(title string, flag *pflag.Flag) {
			if groups[title] == nil {
				titles = append(titles, title)
				groups[title] = pflag.NewFlagSet(title, pflag.ContinueOnError)
				groups[title].SortFlags = false
			}
			groups[title].AddFlag(flag)
		}
		for _, name := range first {
			add("Most people need only these", command.Flags().Lookup(name))
		}
		command.Flags().SortFlags = false
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			section := flag.Annotations["section"]
			if section != nil && !slices.Contains(first, flag.Name) {
				add(section[0], flag)
			}
		})

		add("Help", command.Flags().Lookup("help"))

		usage := fmt.Sprintf("Usage:\n  %s\n\nExamples:\n%s\n", command.UseLine(), command.Example)
		for _, title := range titles {
			usage += fmt.Sprintf("\n%s:\n%s", title, groups[title].FlagUsages())
		}
		_, err := fmt.Fprint(command.OutOrStderr(), usage)
		return err
	})
}
