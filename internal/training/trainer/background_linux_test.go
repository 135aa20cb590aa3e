package trainer

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"fancl/model"
)

// confineToOneCPU lowers the limit that the runtime sees from this goroutine, as a container's would.
func confineToOneCPU(t *testing.T) {
	var all, one unix.CPUSet
	runtime.LockOSThread()
	must(t, unix.SchedGetaffinity(0, &all))
	for cpu := 0; one.Count() == 0; cpu++ {
		if all.IsSet(cpu) {
			one.Set(cpu)
		}
	}
	must(t, unix.SchedSetaffinity(0, &one))
	before := runtime.GOMAXPROCS(2)
	t.Cleanup(func() {
		must(t, unix.SchedSetaffinity(0, &all))
		runtime.UnlockOSThread()
		runtime.GOMAXPROCS(before)
	})
}

func TestAfterAFitTheCPULimitIsFollowedUnlessGOMAXPROCSIsSet(t *testing.T) {
	for variable, want := range map[string]int{"": 1, "2": 2} {
		t.Run("GOMAXPROCS="+variable, func(t *testing.T) {
			t.Setenv("GOMAXPROCS", variable)
			confineToOneCPU(t)
			must(t, inBackground(model.Options{}, func(model.Options) error { return nil }))
			if got := runtime.GOMAXPROCS(0); got != want {
				t.Errorf("GOMAXPROCS is %d, want %d", got, want)
			}
		})
	}
}
