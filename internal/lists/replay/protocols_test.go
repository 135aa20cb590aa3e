package replay

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"fancl/internal/lists/users"
)

// These are the protocols of the published figures, besides Stream.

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

// ahead fits at 80, 85, 90 and 95 % of the events. After each fit known users get one list each, as
// for an email, which is scored on all that they take in the next twentieth.
func ahead(rows []Event) Plan {
	const mostUsers = 1500
	plan := Plan{Events: inOrder(rows, false), Like: anyValue}
	for twentieth := 16; twentieth < 20; twentieth++ {
		cut := len(plan.Events) * twentieth / 20
		for plan.Events[cut].Time == plan.Events[cut-1].Time {
			cut++
		}
		questions := holdOut(plan.Events[:cut], plan.Events[cut:len(plan.Events)*(twentieth+1)/20], anyValue).Periods[0].Questions
		slices.SortFunc(questions, func(a, b Question) int { return cmp.Compare(hash(a.User), hash(b.User)) })
		plan.Periods = append(plan.Periods, Period{Known: cut, Questions: questions[:min(len(questions), mostUsers)]})
	}
	return plan
}

// anonymousVisits spreads the visits of train over 150 days, with a fit at 90 % of their events and after
// each further hundredth. Then a sample of the visits of test each ask for their last item.
func anonymousVisits(train, test []string) (plan Plan, visits map[string][]users.Rating) {
	const span, sampled = 150 * 24 * time.Hour, 12_000
	plan = Plan{Like: anyValue, Repeats: true}
	for visit, line := range train {
		start := fixedDay.Add(span / time.Duration(len(train)) * time.Duration(visit)).Truncate(time.Second)
		for click, item := range strings.Fields(line) {
			at := start.Add(time.Duration(click) * time.Minute).UnixNano()
			plan.Events = append(plan.Events, Event{User: "s" + strconv.Itoa(visit), Item: item, Value: 1, Time: at})
		}
	}
	for percent := 90; percent <= 100; percent++ {
		plan.Periods = append(plan.Periods, Period{Known: len(plan.Events) * percent / 100})
	}

	now := plan.Events[len(plan.Events)-1].Time + int64(time.Hour)
	visits = map[string][]users.Rating{}
	var questions []Question
	for visit, line := range test {
		visitor, items := strconv.Itoa(visit), strings.Fields(line)
		last := len(items) - 1
		for click, item := range items[:last] {
			visits[visitor] = append(visits[visitor], users.Rating{Item: item, Value: 1, Time: now + int64(click-last)*int64(time.Minute)})
		}
		questions = append(questions, Question{Known: len(plan.Events), User: visitor, Wanted: items[last:]})
	}
	slices.SortFunc(questions, func(a, b Question) int { return cmp.Compare(hash(a.User), hash(b.User)) })
	plan.Periods[len(plan.Periods)-1].Questions = questions[:sampled]
	return plan, visits
}
