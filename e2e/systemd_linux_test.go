package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// unitRestarts applies the rules of systemd.service(5) to an exit code other than 0.
func unitRestarts(unit string, code int) bool {
	if !regexp.MustCompile(`(?m)^Restart=(always|on-failure)$`).MatchString(unit) {
		return false
	}
	exempt := regexp.MustCompile(`(?m)^(?:RestartPrevent|Success)ExitStatus=(.*)$`)
	for _, match := range exempt.FindAllStringSubmatch(unit, -1) {
		if slices.Contains(strings.Fields(match[1]), strconv.Itoa(code)) {
			return false
		}
	}
	return true
}

func TestTheSystemdUnitRestartsADaemonThatRanOutOfMemory(t *testing.T) {
	t.Parallel()
	p := serve(t, t.TempDir(), "--schedule", "off")
	p.Limit(unix.RLIMIT_DATA, 1<<20) // less than it has, so the heap cannot grow
	for batch := 0; batch < 50 && !p.Exited(); batch++ {
		var lines []string
		for user := range 50_000 {
			lines = append(lines, fmt.Sprintf("%d-%d,tea,5", batch, user))
		}
		_, _, _ = p.Try(http.MethodPost, "/v1/ratings", asFile(lines))
	}
	p.until("it dies", p.Exited)
	code := p.cmd.ProcessState.ExitCode()
	if code == 0 || !unitRestarts(readFile(t, "../deploy/fancl.service"), code) {
		t.Errorf("the unit does not restart after exit code %d", code)
	}
}
