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
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// A broker that is cut off from its controller answers with what it last
	// knew. So three are asked, and the newer of two answers is taken.
	brokersAsked  = 3
	enoughAnswers = 2

	secondAnswerWait = 500 * time.Millisecond
	describeTimeout  = 5 * time.Second
)

// view is one broker's answer about a topic.
type view struct {
	address    string
	layout     Layout
	brokers    map[int32]string
	controller int32
	err        error
}

// Describe asks the cluster for a topic's layout. It never creates the topic. A
// leader of an older epoch than was seen before is believed only if every broker names it.
func (c *Client) Describe(ctx context.Context, topic string) (Layout, error) {
	shared := c.describing.DoChan(topic, func() (any, error) { return c.describe(topic) })
	select {
	case result := <-shared:
		return result.Val.(Layout), result.Err
	case <-ctx.Done():
		return Layout{}, fmt.Errorf("cannot reach Kafka: no broker has answered: %w", ctx.Err())
	}
}

// Remember tells the client what an earlier process knew of a topic.
func (c *Client) Remember(layout Layout) {
	layout.remembered = true
	c.noteLayout(layout)
}

func (c *Client) noteLayout(layout Layout) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.layouts[layout.Topic] = layout
}

func (c *Client) knownLayout(topic string) Layout {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.layouts[topic]
}

func (c *Client) describe(topic string) (Layout, error) {
	known := c.knownLayout(topic)
	views, err := c.askSome(topic)
	if err != nil {
		return Layout{}, err
	}
	layout := newest(views, known)
	if layout.contradicts(known) {
		// Either those brokers are stale, or the topic was re-created or restored.
		views, err = c.ask(topic, c.addresses(), 0)
		if err != nil {
			return Layout{}, err
		}
		layout = newest(views, known)
		if layout.sameTopic(known) && !everyBrokerAnswered(views) {
			layout = layout.merge(known)
		}
	}
	c.noteLayout(layout)
	if !layout.exists() {
		return Layout{}, fmt.Errorf("topic %q %w", topic, ErrNoTopic)
	}
	return layout, nil
}

// askSome asks a few brokers at a time, until some answer.
func (c *Client) askSome(topic string) (views []view, err error) {
	for addresses := range slices.Chunk(c.addresses(), brokersAsked) {
		var failure error
		views, failure = c.ask(topic, addresses, enoughAnswers)
		if failure != nil {
			err = cmp.Or(err, failure)
			continue
		}
		foundNew := c.noteBrokers(views)
		if foundNew && len(views) < enoughAnswers {
			more, _ := c.ask(topic, c.addresses(), enoughAnswers)
			views = append(views, more...)
		}
		return views, nil
	}
	return nil, err
}

// addresses lists the cluster's present brokers in random order, then the
// bootstrap addresses, then the brokers that it had before.
func (c *Client) addresses() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var present, former []string
	for _, b := range c.brokers {
		if b.listed {
			present = append(present, b.address)
		} else {
			former = append(former, b.address)
		}
	}
	rand.Shuffle(len(present), func(i, j int) { present[i], present[j] = present[j], present[i] })
	var all []string
	for _, address := range slices.Concat(present, c.bootstrap, former) {
		if !slices.Contains(all, address) {
			all = append(all, address)
		}
	}
	return all
}

// ask asks all the addresses at once. It returns when it has enough answers, or
// soon after the first; if enough is 0, it waits for all. It fails only if none answers.
func (c *Client) ask(topic string, addresses []string, enough int) ([]view, error) {
	results := make(chan view, len(addresses))
	for _, address := range addresses {
		// A late answer is left to arrive, since cancelling it would cost the connection.
		go func() { results <- c.askOne(topic, address) }()
	}
	var views, failures []view
	var impatient <-chan time.Time
	for range addresses {
		select {
		case result := <-results:
			if result.err != nil {
				failures = append(failures, result)
				continue
			}
			views = append(views, result)
		case <-impatient:
			return views, nil
		}
		if len(views) == enough {
			break
		}
		if enough > 0 {
			impatient = time.After(secondAnswerWait)
		}
	}
	if len(views) == 0 {
		// The same address is named each time, so that the status and the log keep still.
		return nil, slices.MinFunc(failures, func(a, b view) int { return cmp.Compare(a.address, b.address) }).err
	}
	return views, nil
}

func (c *Client) askOne(topic, address string) view {
	ctx, cancel := context.WithTimeout(c.ctx, describeTimeout)
	defer cancel()
	// kafka-go's own type stops at version 8, before topics had ids.
	request := &kmsg.MetadataRequest{Version: 12, Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}
	response, err := callKmsg[*kmsg.MetadataResponse](ctx, c, address, request, new([]byte))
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

// newest combines views. If they differ on whether the topic exists or on its
// id, most brokers win; in a tie what is known stands, or else that it exists.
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
func (c *Client) noteBrokers(views []view) (foundNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, b := range c.brokers {
		b.listed = false
	}
	for _, v := range views {
		c.controller = v.controller
		for id, address := range v.brokers {
			if c.brokers[id] == nil {
				c.brokers[id] = &broker{producing: make(chan struct{}, maxProducing)}
				foundNew = true
			}
			c.brokers[id].address = address
			c.brokers[id].listed = true
		}
	}
	return foundNew
}
