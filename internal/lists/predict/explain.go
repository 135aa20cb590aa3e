package predict

import (
	"cmp"

	"fancl/internal/lists/catalog"
)

// Reason is one of a user's ratings, with its share in an item's score by taste.
type Reason struct {
	catalog.Item
	Rating, Weight float32
}

// Explain returns the n ratings that do most for an item's score by taste.
func (p *Predictor) Explain(user, id string, n int) []Reason {
	if p.Live == nil {
		return nil
	}
	item, _ := p.Live.Fitted.Item(id) // an item that the model lacks has no reasons
	weighed := p.Users.Get(user, true).History.Profile().Explain(item)
	var reasons []Reason
	for _, reason := range weighed[:min(n, len(weighed))] {
		reasons = append(reasons, Reason{Item: p.describe(reason.Item), Rating: reason.Rating, Weight: reason.Weight})
	}
	return reasons
}

// Contribution is what one source of the ranker does for an item's place on a list.
type Contribution struct {
	Source  string        // taste, recent, together, follows, trending, popular or own
	Text    string        // the same in words
	Because *catalog.Item // the user's item that gives most of it, or nil
	Weight  float32
}

// Sources returns what speaks for an item on a user's list, the strongest first.
func (p *Predictor) Sources(user, id string) []Contribution {
	if p.Live == nil {
		return nil
	}
	item, known := p.Live.LookUp(id)
	if !known {
		return nil
	}
	var sources []Contribution
	for _, c := range p.Users.Get(user, true).History.Explain(p.Live.Trends.Current().Trend, item) {
		source := Contribution{Source: c.Source, Text: c.Phrase(), Weight: c.Weight}
		if c.Because >= 0 {
			because := p.describe(c.Because)
			source.Because = &because
			source.Text += " " + cmp.Or(because.Title, because.ID)
		}
		sources = append(sources, source)
	}
	return sources
}
