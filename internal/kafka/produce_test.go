package kafka

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

func TestNoWriteIsSentWhileTheBrokerThrottles(t *testing.T) {
	cluster := startCluster(t)
	cluster.ControlKey(int16(kmsg.Produce), func(request kmsg.Request) (kmsg.Response, error, bool) {
		response := request.ResponseKind().(*kmsg.ProduceResponse)
		response.ThrottleMillis = int32(time.Hour.Milliseconds())
		accepted := make([]kmsg.ProduceResponseTopicPartition, 1)
		response.Topics = []kmsg.ProduceResponseTopic{{Topic: "t", Partitions: accepted}}
		return response, nil, true
	})
	client := newClient(t, Options{Brokers: cluster.ListenAddrs()})
	messages := []Message{{Value: []byte("v")}}
	_, err := client.Produce(t.Context(), "t", messages)
	must(t, err)

	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	receipt, err := client.Produce(ctx, "t", messages)
	if err == nil || !strings.Contains(err.Error(), "quota") || len(receipt.Unwritten) != 1 {
		t.Errorf("a throttled write: %+v, %v", receipt, err)
	}
	if end := cluster.PartitionInfo("t", 0).HighWatermark; end != 0 {
		t.Errorf("the broker got %d messages while it throttled", end)
	}
}
