package serve

import (
	"cmp"
	"context"

	"fancl/internal/api"
	"fancl/internal/lists/predict"
	"fancl/internal/lists/recommend"
)

const defaultReasons = 5

// pair is a user and an item to predict for.
type pair struct {
	User jsonID `json:"user"`
	Item jsonID `json:"item"`
}

func predictByQuery(c *call) error {
	p := c.params()
	user := p.id("user")
	item := p.id("item")
	if err := p.check(); err != nil {
		return err
	}
	return sendPredictions(c, []pair{{User: jsonID(user), Item: jsonID(item)}}, gathered{})
}

// pairsBody is the body of POST /v1/predict.
type pairsBody struct {
	Pairs bounded[pair] `json:"pairs"`
}

func predictByBody(c *call) error {
	var body pairsBody
	if err := c.decode(&body); err != nil {
		return err
	}
	if body.Pairs == nil {
		return badRequest(`pairs is missing: send {"pairs": [{"user": "42", "item": "7"}]}`)
	}
	for i, pair := range body.Pairs {
		err := cmp.Or(api.CheckID("user", string(pair.User)), api.CheckID("item", string(pair.Item)))
		if err != nil {
			return badRequest("pairs[%d]: %v", i, err)
		}
	}
	others, err := scatter(&c.shards, body.Pairs, func(p pair) string { return string(p.User) }, func(pairs []pair) any {
		return pairsBody{Pairs: pairs}
	})
	if err != nil {
		return err
	}
	return sendPredictions(c, unanswered(others, body.Pairs), others)
}

// sendPredictions answers for the pairs, among those that other shards have answered for.
func sendPredictions(c *call, pairs []pair, others gathered) error {
	view := c.backend.Engine.View()
	predictions, err := predictByUser(c.request.Context(), view, pairs)
	if err != nil {
		return err
	}
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.raw(`,"predictions":[`)
	place := e.remote(others, 0, view.Version())
	for i, pair := range pairs {
		prediction := predictions[i]
		prediction.Source = others.source(place, c.shards.source(prediction.Source))
		c.countAnswer(prediction.Source)
		e.separate(place)
		e.text(`{"user":`, string(pair.User))
		e.text(`,"item":`, string(pair.Item))
		e.prediction(prediction)
		e.raw("}")
		place = e.remote(others, place+1, view.Version())
	}
	return e.finish("]}")
}

// predictByUser returns the pairs' predictions in order. It takes one user's pairs
// together, so that nobody is solved twice, however large or busy.
func predictByUser(ctx context.Context, view *recommend.View, pairs []pair) ([]predict.Prediction, error) {
	byUser := map[jsonID][]int{}
	for i, pair := range pairs {
		byUser[pair.User] = append(byUser[pair.User], i)
	}
	predictions := make([]predict.Prediction, len(pairs))
	for user, indexes := range byUser {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		predictItem := view.PredictFor(string(user))
		for _, i := range indexes {
			predictions[i] = predictItem(string(pairs[i].Item))
		}
	}
	return predictions, nil
}

// prediction calls the value a score when there are no ratings to predict.
func (e *encoder) prediction(prediction predict.Prediction) {
	if e.call.backend.Engine.Implicit() {
		e.number(`,"score":`, prediction.Value)
	} else {
		e.number(`,"rating":`, prediction.Value)
	}
	e.text(`,"source":`, prediction.Source)
}

func explain(c *call) error {
	p := c.params()
	user := p.id("user")
	item := p.id("item")
	n := p.integer("n", defaultReasons, 1, maxPage)
	if err := p.check(); err != nil {
		return err
	}
	view := c.backend.Engine.View()
	e := c.encode()
	e.whole(`{"model":`, view.Version())
	e.text(`,"user":`, user)
	e.text(`,"item":`, item)
	prediction := view.Predict(user, item)
	prediction.Source = c.shards.source(prediction.Source)
	e.prediction(prediction)
	e.reasons(view.Explain(user, item, n))
	e.sources(view.Sources(user, item))
	return e.finish("}")
}

// reasons adds the ratings behind an item's score by taste to an open object.
func (e *encoder) reasons(reasons []predict.Reason) {
	e.raw(`,"reasons":[`)
	for i, reason := range reasons {
		e.separate(i)
		e.item(reason.Item)
		e.number(`,"rating":`, reason.Rating)
		e.number(`,"weight":`, reason.Weight)
		e.raw("}")
	}
	e.raw("]")
}

// sources adds what each source of the ranker does for an item to an open object.
func (e *encoder) sources(sources []predict.Contribution) {
	e.raw(`,"sources":[`)
	for i, source := range sources {
		e.separate(i)
		e.text(`{"source":`, source.Source)
		e.text(`,"text":`, source.Text)
		e.number(`,"weight":`, source.Weight)
		if source.Because != nil {
			e.raw(`,"because":`)
			e.item(*source.Because)
			e.raw("}")
		}
		e.raw("}")
	}
	e.raw("]")
}
