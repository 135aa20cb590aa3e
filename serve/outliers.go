package serve

import (
	"net/http"
	"slices"

	"fancl/internal/api"
	"fancl/internal/lists/predict"
	"fancl/internal/lists/recommend"
	"fancl/store"
)

const (
	// maxExaminedUsers bounds the work for one page, as each user must be solved.
	maxExaminedUsers  = 5000
	maxListedOutliers = 100 // of one user

	// A user is suspect when at least so many of their ratings, and such a share, are flagged.
	suspectCount = 3
	suspectShare = 0.2
)

// outlierPage is the answer of GET /v1/outliers.
type outlierPage struct {
	Model uint64        `json:"model"`
	Users []flaggedUser `json:"users"`
	Next  int           `json:"next,omitempty"`
}

// flaggedUser is a user with the ratings that a robust model sets aside.
type flaggedUser struct {
	User     string            `json:"user"`
	Ratings  int               `json:"ratings"`
	Flagged  int               `json:"flagged"`
	Share    float64           `json:"share"`
	Suspect  bool              `json:"suspect"`
	Outliers []predict.Outlier `json:"outliers"`
}

func listOutliers(c *call) error {
	p := c.params()
	n, cursor := pageParams(&p)
	only := p.optionalID("user")
	minShare := p.number("min_share")
	if err := p.check(); err != nil {
		return err
	}
	view := c.backend.Engine.View()
	served := view.Served()
	if served == nil || !served.Robust {
		return api.Conflictf("the served model flags no outliers: set robust to true, and train")
	}

	page := outlierPage{Model: view.Version(), Users: []flaggedUser{}}
	if only != "" {
		user := store.User{ID: only, Ratings: len(c.backend.Store.Ratings(only).Items)}
		page.examine(view, user, minShare)
		return c.reply(http.StatusOK, page)
	}
	page.Next = cursor
	for range maxExaminedUsers {
		if err := c.request.Context().Err(); err != nil {
			return err
		}
		var users []store.User
		users, page.Next = c.backend.Store.Users(page.Next, 1)
		if len(users) > 0 {
			page.examine(view, users[0], minShare)
		}
		if page.Next == 0 || len(page.Users) == n {
			break
		}
	}
	return c.reply(http.StatusOK, page)
}

// examine adds a user to the page if any of their ratings is flagged, and at least minShare unless that is nil.
func (p *outlierPage) examine(view *recommend.View, user store.User, minShare *float64) {
	outliers := view.Outliers(user.ID)
	share := float64(len(outliers)) / float64(max(1, user.Ratings))
	if len(outliers) == 0 || (minShare != nil && share < *minShare) {
		return
	}
	p.Users = append(p.Users, flaggedUser{
		User:    user.ID,
		Ratings: user.Ratings,
		Flagged: len(outliers),
		Share:   share,
		Suspect: len(outliers) >= suspectCount && share >= suspectShare,
		// A copy, so that the page does not keep the unlisted ones alive.
		Outliers: slices.Clone(outliers[:min(maxListedOutliers, len(outliers))]),
	})
}
