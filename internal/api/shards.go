package api

// Shards is what one shard knows of them all.
type Shards struct {
	Own int     `json:"own"` // this daemon's number
	All []Shard `json:"all"` // by number

	HandoverError string `json:"handover_error,omitempty"` // why merged events wait to go to another shard
}

// Shard is the state of one shard, as another sees it.
type Shard struct {
	URL      string `json:"url"`
	Up       bool   `json:"up"`
	Error    string `json:"error,omitempty"` // why it is not up
	Calls    int64  `json:"calls"`           // made to it since this daemon started
	Failures int64  `json:"failures"`        // calls that found it down

	TrendError string `json:"trend_error,omitempty"` // why its recent events cannot be copied, though it is up
}
