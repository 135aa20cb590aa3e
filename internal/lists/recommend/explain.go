package recommend

import "cmp"

// Reason is one of a user's ratings, with its share in an item's score by taste.
type Reason struct {
	Item
	Rating, Weight float32
}

// Explain returns the n ratings that do most for an item's score by taste.
func (v *View) Explain(user, id string, n int) []Reason {
	if v.model == nil {
		return nil
	}
	item, _ := v.model.Item(id) // an item that the model lacks has no reasons
	weighed := v.user(user, true).history.Profile().Explain(item)
	var reasons []Reason
	for _, reason := range weighed[:min(n, len(weighed))] {
		reasons = append(reasons, Reason{Item: v.describe(reason.Item), Rating: reason.Rating, Weight: reason.Weight})
	}
	return reasons
}

// Contribution is what one source of the ranker does for an item's place on a list.
type Contribution struct {
	Source  string // taste, recent, together, follows, trending, popular or own
	Text    string // the same in words
	Because *Item  // the user's item that gives most of it, or nil
	Weight  float32
}

// phrases put each source in words. An item's title follows those that end in a blank.
var phrases = map[string]string{
	"taste":    "fits their taste",
	"recent":   "like what they had lately",
	"together": "often goes with ",
	"follows":  "often follows ",
	"trending": "trending",
	"popular":  "popular",
	"own":      "they had it before",
}

// Sources returns what speaks for an item on a user's list, the strongest first.
func (v *View) Sources(user, id string) []Contribution {
	if v.model == nil {
		return nil
	}
	item, known := v.lookUp(id)
	if !known {
		return nil
	}
	var sources []Contribution
	for _, c := range v.user(user, true).history.Explain(v.trend.current().trend, item) {
		source := Contribution{Source: c.Source, Text: phrases[c.Source], Weight: c.Weight}
		if c.Because >= 0 {
			because := v.describe(c.Because)
			source.Because = &because
			source.Text += cmp.Or(because.Title, because.ID)
		}
		sources = append(sources, source)
	}
	return sources
}
