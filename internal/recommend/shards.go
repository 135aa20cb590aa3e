package recommend

// SetShards says that the store has the users of one shard in so many. Call it before the first Serve.
func (e *Engine) SetShards(count int) { e.shards = max(1, count) }
