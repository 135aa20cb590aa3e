package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"fancl/internal/testutil/broker"
)

const eventsTopic = broker.EventsTopic

// startBroker starts a broker for a test of the binary, so it skips where that test would.
func startBroker(t testing.TB, options ...kfake.Opt) *broker.Broker {
	t.Helper()
	binary(t)
	return broker.Start(t, options...)
}

// twoTastes returns lines user,item,rating for users u0, u1, ... and items i0
// to i29. A user likes the items whose number has the parity of their own, and
// leaves a third of all items unrated.
func twoTastes(users int) []string {
	var lines []string
	for user := range users {
		for item := range 30 {
			if (user/2+item/2)%3 == 0 {
				continue
			}
			rating := 1 + (user*7+item*3)%5/4
			if user%2 == item%2 {
				rating = 6 - rating
			}
			lines = append(lines, fmt.Sprintf("u%d,i%d,%d", user, item, rating))
		}
	}
	return lines
}

// asFile joins lines user,item,rating under their header.
func asFile(lines []string) string { return "user,item,rating\n" + strings.Join(lines, "\n") + "\n" }
