package kafka

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/singleflight"
)

const (
	// A broker that is cut off from its controller answers with what it last
	// knew. So three are asked, and the newer of two answers is taken.
	brokersAsked  = 3
	enoughAnswers = 2

	secondAnswerWait = 500 * time.Millisecond
	describeTimeout  = 5 * time.Second
)

// metadata is what is known of a cluster's brokers and topics.
type metadata struct {
	pool       *pool
	bootstrap  []string
	describing singleflight.Group // by topic

	mu         sync.Mutex
	brokers    map[int32]broker // all that the cluster ever named
	controller int32
	layouts    map[string]Layout // the newest known of each topic
}

type broker struct {
	address string
	listed  bool // the latest metadata names it
}

func (m *metadata) brokerAddress(id int32) (string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	known, ok := m.brokers[id]
	if !ok {
		return "", fmt.Errorf("the cluster gives no address for broker %d", id)
	}
	return known.address, nil
}

func (m *metadata) controllerAddress() (string, error) {
	m.mu.Lock()
	id := m.controller
	m.mu.Unlock()
	return m.brokerAddress(id)
}

func (m *metadata) leaderAddress(layout Layout, partition int32) (string, error) {
	leader, err := layout.Leader(partition)
	if err != nil {
		return "", err
	}
	return m.brokerAddress(leader.Broker)
}

// view is one broker's answer about a topic.
type view struct {
	address    string
	layout     Layout
	brokers    map[int32]string
	controller int32
	err        error
}

// Describe asks the cluster for a topic's layout. It never creates the topic.
// If the answer names an older leader than was seen before, it is believed only when every broker agrees.
func (m *metadata) Describe(ctx context.Context, topic string) (Layout, error) {
	shared := m.describing.DoChan(topic, func() (any, error) { return m.describe(topic) })
	select {
	case result := <-shared:
		return result.Val.(Layout), result.Err
	case <-ctx.Done():
		return Layout{}, fmt.Errorf("cannot reach Kafka: no broker has answered: %w", ctx.Err())
	}
}

// Layout returns the last layout that was described, or describes the topic if there is none.
func (m *metadata) Layout(ctx context.Context, topic string) (Layout, error) {
	layout := m.knownLayout(topic)
	if layout.exists() && !layout.remembered {
		return layout, nil
	}
	ctx, cancel := context.WithTimeout(ctx, WritePatience)
	defer cancel()
	err := retry(ctx, func() (err error) {
		layout, err = m.Describe(ctx, topic)
		return err
	})
	return layout, err
}

// Remember tells the client what an earlier process knew of a topic.
func (m *metadata) Remember(layout Layout) {
	layout.remembered = true
	m.noteLayout(layout)
}

func (m *metadata) noteLayout(layout Layout) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.layouts[layout.Topic] = layout
}

func (m *metadata) knownLayout(topic string) Layout {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.layouts[topic]
}

func (m *metadata) describe(topic string) (Layout, error) {
	known := m.knownLayout(topic)
	views, err := m.askSome(topic)
	if err != nil {
		return Layout{}, err
	}
	layout := newest(views, known)
	if layout.contradicts(known) {
		// Either those brokers are stale, or the topic was re-created or restored.
		views, err = m.ask(topic, m.addresses(), 0)
		if err != nil {
			return Layout{}, err
		}
		layout = newest(views, known)
		if layout.sameTopic(known) && !everyBrokerAnswered(views) {
			layout = layout.merge(known)
		}
	}
	m.noteLayout(layout)
	if !layout.exists() {
		return Layout{}, fmt.Errorf("topic %q %w", topic, ErrNoTopic)
	}
	return layout, nil
}

// askSome asks a few brokers at a time, until some answer.
func (m *metadata) askSome(topic string) (views []view, err error) {
	for addresses := range slices.Chunk(m.addresses(), brokersAsked) {
		var failure error
		views, failure = m.ask(topic, addresses, enoughAnswers)
		if failure != nil {
			err = cmp.Or(err, failure)
			continue
		}
		foundNew := m.noteBrokers(views)
		if foundNew && len(views) < enoughAnswers {
			more, _ := m.ask(topic, m.addresses(), enoughAnswers)
			views = append(views, more...)
		}
		return views, nil
	}
	return nil, err
}

// addresses lists the cluster's present brokers in random order, then the
// bootstrap addresses, then the brokers that it had before.
func (m *metadata) addresses() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	var present, former []string
	for _, b := range m.brokers {
		if b.listed {
			present = append(present, b.address)
		} else {
			former = append(former, b.address)
		}
	}
	rand.Shuffle(len(present), func(i, j int) { present[i], present[j] = present[j], present[i] })
	var all []string
	for _, address := range slices.Concat(present, m.bootstrap, former) {
		if !slices.Contains(all, address) {
			all = append(all, address)
		}
	}
	return all
}

// ask asks all the addresses at once. It returns when it has enough answers, or when the next one is
// secondAnswerWait late. If enough is 0, it waits for all. It fails only if none answers.
func (m *metadata) ask(topic string, addresses []string, enough int) ([]view, error) {
	results := make(chan view, len(addresses))
	for _, address := range addresses {
		// A late answer is left to arrive, since cancelling it would cost the connection.
		go func() { results <- m.askOne(topic, address) }()
	}
	var views, failures []view
	var waitOver <-chan time.Time
	for range addresses {
		select {
		case result := <-results:
			if result.err != nil {
				failures = append(failures, result)
				continue
			}
			views = append(views, result)
		case <-waitOver:
			return views, nil
		}
		if len(views) == enough {
			break
		}
		if enough > 0 {
			waitOver = time.After(secondAnswerWait)
		}
	}
	if len(views) == 0 {
		// The same address is named each time, so that the status and the log do not change at each try.
		return nil, slices.MinFunc(failures, func(a, b view) int { return cmp.Compare(a.address, b.address) }).err
	}
	return views, nil
}

func (m *metadata) askOne(topic, address string) view {
	ctx, cancel := context.WithTimeout(m.pool.ctx, describeTimeout)
	defer cancel()
	// kafka-go's own type stops at version 8, before topics had ids.
	request := &kmsg.MetadataRequest{Version: 12, Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}
	response, err := callKmsg[*kmsg.MetadataResponse](ctx, m.pool, address, request)
	if err != nil {
		return view{address: address, err: err}
	}
	result := view{address: address, brokers: map[int32]string{}, controller: response.ControllerID}
	for _, b := range response.Brokers {
		result.brokers[b.NodeID] = net.JoinHostPort(b.Host, strconv.Itoa(int(b.Port)))
	}
	result.layout, result.err = layoutOf(topic, response)
	return result
}

// layoutOf gives a layout with no partitions for a topic that does not exist.
func layoutOf(topic string, response *kmsg.MetadataResponse) (Layout, error) {
	layout := Layout{Topic: topic}
	if len(response.Topics) != 1 {
		return layout, errMalformed
	}
	described := response.Topics[0]
	if kafkago.Error(described.ErrorCode) == kafkago.UnknownTopicOrPartition {
		return layout, nil
	}
	if err := topicError(topic, described.ErrorCode); err != nil {
		return layout, err
	}
	if described.TopicID != [16]byte{} {
		layout.ID = base64.RawURLEncoding.EncodeToString(described.TopicID[:])
	}
	layout.Leaders = make([]Leader, len(described.Partitions))
	for _, p := range described.Partitions {
		if p.Partition < 0 || int(p.Partition) >= len(layout.Leaders) {
			return layout, errMalformed
		}
		layout.Leaders[p.Partition] = Leader{Broker: p.Leader, Epoch: p.LeaderEpoch}
	}
	return layout, nil
}

// newest combines views, taking each partition's leader of the highest epoch. If the views differ on
// whether the topic exists or on its id, the majority wins. A tie goes to the topic that is already
// known, and then to a topic that exists. The scores 4, 2 and 1 keep the three rules in that order.
func newest(views []view, known Layout) Layout {
	support := func(candidate view) (score int) {
		for _, other := range views {
			if other.layout.sameTopic(candidate.layout) {
				score += 4
			}
		}
		if known.exists() && candidate.layout.sameTopic(known) {
			score += 2
		}
		if candidate.layout.exists() {
			score++
		}
		return score
	}
	layout := slices.MaxFunc(views, func(a, b view) int { return support(a) - support(b) }).layout
	for _, other := range views {
		if other.layout.sameTopic(layout) {
			layout = layout.merge(other.layout)
		}
	}
	return layout
}

// everyBrokerAnswered reports whether there is a view from each broker that any view names.
func everyBrokerAnswered(views []view) bool {
	answered := map[string]bool{}
	for _, v := range views {
		answered[v.address] = true
	}
	for _, v := range views {
		for _, address := range v.brokers {
			if !answered[address] {
				return false
			}
		}
	}
	return true
}

// noteBrokers keeps the brokers' addresses, and reports whether any is new.
func (m *metadata) noteBrokers(views []view) (foundNew bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for id, b := range m.brokers {
		m.brokers[id] = broker{address: b.address}
	}
	for _, v := range views {
		m.controller = v.controller
		for id, address := range v.brokers {
			_, known := m.brokers[id]
			foundNew = foundNew || !known
			m.brokers[id] = broker{address: address, listed: true}
		}
	}
	return foundNew
}
