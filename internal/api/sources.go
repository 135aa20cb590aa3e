package api

// The sources of a list or a prediction. All but the first three are fallbacks.
const (
	SourceModel      = "model"
	SourceTrending   = "trending"
	SourceNone       = "none" // the variant shows no list
	SourceContent    = "content"
	SourcePopular    = "popular"
	SourceNewItem    = "new_item"
	SourceItemMean   = "item_mean"
	SourceUserMean   = "user_mean"
	SourceGlobalMean = "global_mean"
	SourceNoData     = "no_data"
	SourceShardDown  = "shard_down" // the answer was made without its user's events
)

// PreviewHeader is set to true on a request whose answer no user sees. That is not counted in the metrics, nor recorded as shown.
const PreviewHeader = "Fancl-Preview"

// WarningHeader carries one warning about a request whose answer is a file.
const WarningHeader = "Fancl-Warning"
