package e2e

import (
	"strings"
	"testing"
	"time"
)

func TestTheShopDemoFindsThatFanclBeatsTrending(t *testing.T) {
	t.Parallel()
	term := newTerminal(t, t.TempDir())
	demo := spawn(t, term.command("exec fancl demo --shop"))
	t.Cleanup(func() {
		stopGroup(demo.cmd)
		<-demo.exited
	})
	demo.until("the shop opens", func() bool { return strings.Contains(demo.Output(), "The placements are in") })
	if !strings.Contains(demo.Output(), "simulated") {
		t.Errorf("the demo does not say that it is simulated:\n%s", demo.Output())
	}

	var commands []string
	for line := range strings.Lines(demo.Output()) {
		if strings.HasPrefix(line, "  curl ") || strings.HasPrefix(line, "  fancl ") {
			commands = append(commands, line)
		}
	}
	answers := term.paste(strings.Join(commands[1:], ""))
	for _, want := range []string{`"placement":"home"`, `"title":"Copper `, `"type":"view"`} {
		if !strings.Contains(answers, want) {
			t.Errorf("the printed commands give %s, without %s", answers, want)
		}
	}
	demo.until("the test has a verdict", func() bool {
		time.Sleep(time.Second)
		return strings.Contains(term.paste(commands[0]), "default wins")
	})
}
