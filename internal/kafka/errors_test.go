package kafka

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
)

func TestErrorsOfAnElectionHaveWordsAndAreRetried(t *testing.T) {
	for _, code := range []*kerr.Error{
		kerr.BrokerNotAvailable,
		kerr.ReplicaNotAvailable,
		kerr.NotLeaderForPartition,
		kerr.FencedLeaderEpoch,
		kerr.UnknownLeaderEpoch,
		kerr.OffsetNotAvailable,
	} {
		err := topicError("t", code.Code)
		if !strings.Contains(err.Error(), code.Description) || !transient(err) {
			t.Errorf("%s reads %q, and is retried: %v", code.Message, err, transient(err))
		}
	}
	if !TooLarge(topicError("t", kerr.MessageTooLarge.Code)) || transient(topicError("t", kerr.InvalidRecord.Code)) {
		t.Error("a refused message is not told from a failing broker")
	}
}
