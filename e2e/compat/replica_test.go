//go:build compat

package compat

import (
	"net/http"
	"reflect"
	"strings"
	"testing"

	"fancl/internal/testutil/broker"
)

// serveTrainer starts a trainer that publishes its models to a topic.
func serveTrainer(t *testing.T, binary string, b *broker.Broker, topic string) *daemon {
	return serve(t, binary, t.TempDir(), "--brokers", b.Addr, "--models-topic", topic)
}

func serveReplica(t *testing.T, binary string, b *broker.Broker, topic string) *daemon {
	return serve(t, binary, t.TempDir(), "--brokers", b.Addr, "--models-topic", topic, "--role", "replica")
}

// hasCaughtUp reports whether a replica has the trainer's offsets, and the version of its model.
func hasCaughtUp(replica, trainer *daemon) bool {
	got, want := replica.status(), trainer.status()
	return got.Model == want.Model && reflect.DeepEqual(got.Kafka, want.Kafka)
}

// disagreements waits until a replica has caught up, and lists where its answers and the
// trainer's differ. If only one of the two is today's binary, it may have more fields.
func disagreements(replica, trainer *daemon) []string {
	replica.waitUntil("the replica has caught up", func() bool { return hasCaughtUp(replica, trainer) })
	older, newer := trainer, replica
	if trainer.cmd.Path == *today {
		older, newer = replica, trainer
	}
	return differences("GET", older.answers(modelQueries...), newer.answers(modelQueries...))
}

func expectAgreement(when string, replica, trainer *daemon) {
	replica.t.Helper()
	replica.expectSoon(when, func() []string { return disagreements(replica, trainer) })
}

func TestANewReplicaFollowsTheReleasesTrainer(t *testing.T) {
	t.Parallel()
	b := broker.Start(t)
	trainer := serveTrainer(t, *released, b, "models")
	live(trainer, b)
	replica := serveReplica(t, *today, b, "models")
	expectAgreement("at its start", replica, trainer)

	// The old trainer must understand what a new replica writes to the topic.
	replica.post("/v1/ratings", `{"user":"u1","item":"i9","rating":2} {"op":"item","item":"i8","title":"Acht"}`)
	replica.call(http.MethodDelete, "/v1/users?user=u3", "")
	trainer.train()
	expectAgreement("after a new model", replica, trainer)
	trainer.post("/v1/models/rollback?model=1", "")
	expectAgreement("after a rollback", replica, trainer)
}

// A replica that is not upgraded yet must either serve a new trainer's model
// as the trainer does, or keep its last model and say what to do.
func TestTheReleasesReplicaSurvivesTheTrainersUpgrade(t *testing.T) {
	t.Parallel()
	b := broker.Start(t)
	data := t.TempDir()
	flags := []string{"--brokers", b.Addr, "--models-topic", "models"}
	trainer := serve(t, *released, data, flags...)
	live(trainer, b)
	replica := serveReplica(t, *released, b, "models")
	expectAgreement("before the upgrade", replica, trainer)
	trainer.stop()

	// The old replica must understand what a new trainer writes to the topic of events.
	trainer = serve(t, *today, data, flags...)
	trainer.post("/v1/ratings", `{"user":"u1","item":"i9","rating":2} {"op":"item","item":"i8","title":"Acht"}`)
	trainer.call(http.MethodDelete, "/v1/users?user=u3", "")
	expectAgreement("after the upgrade", replica, trainer)

	replica = replica.restart()
	before := replica.contents()
	trainer.train()
	refused := func() bool { return strings.Contains(replica.log(), "upgrade fancl") }
	replica.waitUntil("the replica has read the new model", func() bool {
		return refused() || hasCaughtUp(replica, trainer)
	})
	if refused() {
		report(t, "after refusing a newer format", before.differences(replica.contents()))
	} else {
		expectAgreement("after a new model", replica, trainer)
	}
}

// The replica here follows another trainer, whose model has the same version but has seen fewer ratings.
func TestTheComparisonFindsAReplicaWithTheWrongModel(t *testing.T) {
	t.Parallel()
	b := broker.Start(t)
	produce(b, ratings(0, 100)...)
	serveTrainer(t, *released, b, "other-models").train()
	produce(b, ratings(100, 200)...)
	trainer := serveTrainer(t, *released, b, "models")
	trainer.train()
	replica := serveReplica(t, *today, b, "other-models")

	found := strings.Join(disagreements(replica, trainer), "\n")
	for _, route := range []string{"/v1/recommend", "/v1/predict", "/v1/similar", "/v1/explain"} {
		if !strings.Contains(found, route) {
			t.Errorf("the comparison does not notice the wrong model in %s", route)
		}
	}
	trainer.train()
	if hasCaughtUp(replica, trainer) {
		t.Error("a replica that lacks the trainer's latest model counts as caught up")
	}
}
