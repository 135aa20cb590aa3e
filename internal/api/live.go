package api

// Live is how lists did on recent liked events, each scored from the events before it alone.
type Live struct {
	Asks         int64   `json:"asks"` // the events that the means are taken over
	NDCG         float64 `json:"ndcg10"`
	TrendingNDCG float64 `json:"trending_ndcg10"` // what a list of trending items would have scored
}
