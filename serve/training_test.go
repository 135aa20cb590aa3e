package serve

import (
	"context"
	"slices"
	"testing"

	"fancl/internal/api"
	"fancl/internal/training/trainer"
)

// recordingTrainer notes the forced runs that it is asked for, and passes them on.
type recordingTrainer struct {
	*trainer.Trainer
	forced chan api.RunRequest
}

func (r recordingTrainer) StartRun(request api.RunRequest) {
	r.forced <- request
	r.Trainer.StartRun(request)
}

func (r recordingTrainer) AwaitRun(ctx context.Context, request api.RunRequest) (api.Run, error) {
	r.forced <- request
	return r.Trainer.AwaitRun(ctx, request)
}

func TestForceReachesTheTrainer(t *testing.T) {
	s := trainedSite(t, siteOptions{})
	backend := *s.backend.Load()
	recorder := recordingTrainer{Trainer: backend.Trainer.(*trainer.Trainer), forced: make(chan api.RunRequest, 3)}
	backend.Trainer = recorder
	s.Attach(backend)

	s.ok("POST /v1/train?wait=true&force=false")
	s.ok("POST /v1/train?wait=true&force=true&cold=true")
	s.ok("POST /v1/train?force")
	if len(recorder.forced) != 2 {
		t.Fatalf("%d runs were forced", len(recorder.forced))
	}
	got := []api.RunRequest{<-recorder.forced, <-recorder.forced}
	if want := []api.RunRequest{{Cold: true, Force: true}, {Force: true}}; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
