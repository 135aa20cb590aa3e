// Package kafka is fancl's client of a Kafka cluster. It talks to brokers, and to the servers that issue
// their credentials. It knows nothing of events, models or the store.
//
// Requests go through kafka-go's Transport, and those that kafka-go has no types for are franz-go's.
// The package adds what kafka-go lacks:
//
//   - It chooses the broker to ask, because the Transport asks only the bootstrap addresses about
//     the cluster, and believes a stale answer.
//   - It dials again before a SASL session ends, checks leader epochs and obeys quotas.
//   - It decodes record batches, because kafka-go's Reader delivers aborted records, loops on empty
//     compacted batches and skips deleted offsets in silence.
package kafka

// Client reads the topics of one cluster. Each of its parts has one other job. It is safe for concurrent use.
type Client struct {
	*metadata // finds the brokers, and the leaders and offsets of partitions
	*producer // writes messages
	admin     // creates and trims topics, and commits offsets

	pool *pool
}

// New checks the options and reads their files. It does not connect.
func New(options Options) (*Client, error) {
	bootstrap, err := options.addresses()
	if err != nil {
		return nil, err
	}
	tlsConfig, err := options.tlsConfig()
	if err != nil {
		return nil, err
	}
	mechanism, err := options.mechanism()
	if err != nil {
		return nil, err
	}
	pool := newPool(&dialer{tls: tlsConfig, mechanism: mechanism})
	cluster := &metadata{pool: pool, bootstrap: bootstrap, brokers: map[int32]broker{}, layouts: map[string]Layout{}}
	return &Client{
		metadata: cluster,
		producer: &producer{pool: pool, cluster: cluster, limits: map[int32]*writeLimit{}},
		admin:    admin{pool: pool, cluster: cluster},
		pool:     pool,
	}, nil
}

// Close ends all requests and drops the connections.
func (c *Client) Close() { c.pool.close() }
