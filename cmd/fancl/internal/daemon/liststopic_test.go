package daemon

import (
	"strings"
	"testing"

	"fancl/config"
)

func TestTheTopicsParametersAreCheckedAtTheStart(t *testing.T) {
	for name, cause := range map[string]string{
		"max_per": `top_parameters: max_per is "0"`,
		"fitler":  `top_parameters: the export of lists has no parameter "fitler"`,
		"user":    `top_parameters: the export of lists has no parameter "user"`,
	} {
		c := config.Default()
		c.Brokers = []string{"127.0.0.1:0"} // configure dials nothing
		c.TopParameters = map[string][]string{name: {"0"}}
		link := kafkaLink{core: &core{config: c}}
		if err := link.configure(); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s=0: got %v, want %q", name, err, cause)
		}
	}
}
