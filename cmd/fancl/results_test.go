package main

import (
	"strings"
	"testing"

	"fancl/internal/api"
)

func TestAVerdictNeedsAnIntervalOnOneSideOfZero(t *testing.T) {
	up, down, open := &api.Lift{Low: 0.1, High: 0.3}, &api.Lift{Low: -0.3, High: -0.1}, &api.Lift{Estimate: 2, Low: -0.1, High: 5}
	results := api.Results{Warnings: []string{api.SharesWarning}, Variants: []api.VariantResults{
		{Variant: "control", Users: 500},
		{Variant: "a", Users: 500, Lift: api.Lifts{Events: up, Revenue: up}},
		{Variant: "b", Users: 500, Lift: api.Lifts{Events: up, Revenue: down}},
		{Variant: "c", Users: 500, Lift: api.Lifts{Events: open}},
		{Variant: "d", Users: 50, Lift: api.Lifts{Events: up}},
	}}
	const want = `Do not decide by this test, as its users were not split as planned.
a wins over control in events and revenue per user.
b wins over control in events per user. But control wins over b in revenue per user.
It is too early to tell c from control.
It is too early to tell d from control.`
	if got := strings.Join(verdicts(results), "\n"); got != want {
		t.Error(got)
	}
}
