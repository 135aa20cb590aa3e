package api

// The sources of a list or a prediction. All but the first two are fallbacks.
const (
	SourceModel      = "model"
	SourceTrending   = "trending"
	SourceContent    = "content"
	SourcePopular    = "popular"
	SourceNewItem    = "new_item"
	SourceItemMean   = "item_mean"
	SourceUserMean   = "user_mean"
	SourceGlobalMean = "global_mean"
	SourceNoData     = "no_data"
	SourceShardDown  = "shard_down" // the answer was made without its user's events
)
