package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"fancl/internal/api"
	"fancl/internal/lists/recommend"
)

func init() { register(newAudienceCommand) }

func newAudienceCommand(a *app) *cobra.Command {
	command := &cobra.Command{
		Use:     "audience ITEM",
		Short:   "Show the users who are most likely to take an item",
		Example: "  fancl audience 50\n  fancl audience 50 -n 5000 --exclude-types purchase --json",
		Args:    cobra.ExactArgs(1),
	}
	addQueryFlags(command)
	list := addListFlags(command, recommend.Audience)
	command.RunE = func(command *cobra.Command, args []string) error {
		parameters := list.parameters()
		parameters["item"] = args
		offset, _ := command.Flags().GetUint("offset")
		return query(a, command, getRequest("/v1/audience", parameters), func(answer api.Audience) []cells {
			for _, warning := range answer.Warnings {
				printLine(a.stderr, "Warning: %s", warning)
			}
			return audienceTables(answer, args[0], offset)
		})
	}
	return command
}

func audienceTables(answer api.Audience, item string, offset uint) []cells {
	if len(answer.Users) == 0 {
		return []cells{sentence("No user qualifies.")}
	}
	rows := cells{{"#", "USER", "SCORE"}}
	for i, member := range answer.Users {
		rows = append(rows, []string{fmt.Sprint(offset + uint(i) + 1), member.User, fmt.Sprintf("%.4f", member.Score)})
	}
	return []cells{sentence("The audience of %s, from model %d.", item, answer.Model), rows}
}
