package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// commandGroups order the help, with what most people need first. Any other command comes last.
var commandGroups = []struct {
	title    string
	commands []string
}{
	{"Start here:", []string{"demo", "serve", "import", "train", "recommend"}},
	{"Ask for lists and results:", []string{"similar", "trending", "audience", "predict", "explain", "results", "export"}},
	{"Try your own events:", []string{"eval", "preview"}},
	{"Operate a daemon:", []string{"status", "models", "rollback", "publish", "backup", "restore", "compact", "check", "config"}},
}

// addCommands adds the commands to root, in their groups.
func addCommands(root *cobra.Command, commands []*cobra.Command) {
	cobra.EnableCommandSorting = false
	for _, group := range commandGroups {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, name := range group.commands {
			at := slices.IndexFunc(commands, func(c *cobra.Command) bool { return c.Name() == name })
			if at >= 0 {
				commands[at].GroupID = group.title
				root.AddCommand(commands[at])
				commands = slices.Delete(commands, at, at+1)
			}
		}
	}
	root.AddCommand(commands...)
}

// groupFlags has a command's help list some flags first, and the others by the sections of the settings.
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
