package replay

import (
	"math"
	"slices"
	"time"
)

// These are the protocols of the published figures. Neither has real times.

var (
	fixedDay = time.Unix(1_600_000_000, 0)
	anyValue = float32(math.Inf(-1))
)

// byUser groups events in the order of their users' first ones.
func byUser(events []Event) (groups [][]Event) {
	places := map[string]int{}
	for _, event := range events {
		place, known := places[event.User]
		if !known {
			place = len(groups)
			places[event.User] = place
			groups = append(groups, nil)
		}
		groups[place] = append(groups[place], event)
	}
	return groups
}

// oneFit plans a fit on all the events, and then the questions.
func oneFit(events []Event, questions []Question, like float32) Plan {
	events = inOrder(events, false)
	for i := range questions {
		questions[i].Known = len(events)
	}
	return Plan{Events: events, Like: like, Periods: []Period{{Known: len(events), Questions: questions}}}
}

// leaveLastOut asks for each user's last row. Their other rows become one a day,
// and every user's end on the same day.
func leaveLastOut(rows []Event) Plan {
	var events []Event
	var questions []Question
	for _, own := range byUser(rows) {
		history, last := own[:len(own)-1], own[len(own)-1]
		for i, event := range history {
			daysBack := time.Duration(len(history) - 1 - i)
			event.Time = fixedDay.Add(-daysBack * 24 * time.Hour).UnixNano()
			events = append(events, event)
		}
		if len(history) > 0 {
			questions = append(questions, Question{User: last.User, Wanted: []string{last.Item}})
		}
	}
	return oneFit(events, questions, anyValue)
}

// holdOut sends train at one instant, and asks for the liked test rows of each user in it.
func holdOut(train, test []Event, like float32) Plan {
	events := slices.Clone(train)
	trained := map[string]bool{}
	for i := range events {
		events[i].Time = fixedDay.UnixNano()
		trained[events[i].User] = true
	}
	var questions []Question
	for _, own := range byUser(test) {
		question := Question{User: own[0].User}
		for _, event := range own {
			if event.Value >= like && !slices.Contains(question.Wanted, event.Item) {
				question.Wanted = append(question.Wanted, event.Item)
			}
		}
		if trained[question.User] && len(question.Wanted) > 0 {
			questions = append(questions, question)
		}
	}
	return oneFit(events, questions, like)
}
