package worker

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"os"

	"fancl/model"
)

// setup is what must be the same on all workers. Each of them does the arithmetic on the items
// for itself. If the results differed in a single bit, the workers could come to different decisions.
type setup struct {
	Binary   uint32 // a checksum
	Kernel   string
	Settings string
	Previous uint32 // a checksum
}

func newSetup(o Options, previous uint32) (setup, error) {
	binary, err := checksumOfBinary()
	if err != nil {
		return setup{}, fmt.Errorf("cannot read the fancl binary, to compare it with the other workers': %w", err)
	}
	m, e := o.Model, o.Events
	settings, err := json.Marshal([]any{
		m.Implicit, m.Robust, m.Penalty, m.Like, m.Scale, m.Cold, m.Search, m.Force,
		e.EventTypes, e.TimeFormat, e.TimeZone,
	})
	return setup{Binary: binary, Kernel: model.Kernel(), Settings: string(settings), Previous: previous}, err
}

func checksumOfBinary() (uint32, error) {
	path, err := os.Executable()
	if err != nil {
		return 0, err
	}
	file, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	checksum := crc32.NewIEEE()
	_, err = io.Copy(checksum, file)
	return checksum.Sum32(), err
}

// compare returns an error for the first worker whose setup differs from s.
func (s setup) compare(all []setup) error {
	for w, other := range all {
		switch {
		case other.Binary != s.Binary:
			return fmt.Errorf("worker %d runs another fancl binary: give all the same file", w)
		case other.Kernel != s.Kernel:
			return fmt.Errorf("worker %d has the %s kernels and this one %s, which round differently: "+
				"use one kind of CPU, or set GODEBUG=cpu.avx512f=off or cpu.avx2=off on all", w, other.Kernel, s.Kernel)
		case other.Settings != s.Settings:
			return fmt.Errorf("worker %d has other settings: give all the same flags and FANCL_ variables", w)
		case other.Previous != s.Previous:
			return fmt.Errorf("worker %d has another previous model: give all the same file", w)
		}
	}
	return nil
}
