package keda

import (
	"context"
	"testing"
	"testing/synctest"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/promcast/promcast/internal/testing/viewtest"
)

func TestCostlySelectorsDelayNoOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const plain, known, unknown = `{service="cart"}`, `{service=~"c.*"}`, `{service=~".*t"}`
		l := newLoads()
		expect := func(ctx context.Context, selector string, demand float64, code codes.Code) {
			t.Helper()
			step := viewtest.Forecast("shop", viewtest.Series(demand/2, "service", "cart"))
			if got, err := l.sum(ctx, step, selector); status.Code(err) != code || err == nil && got.demand != demand {
				t.Errorf("%s gives %g, %v; want %g, %s", selector, got.demand, err, demand, code)
			}
		}
		expect(t.Context(), known, 10, codes.OK)
		gone, leave := context.WithCancel(t.Context())
		leave()
		expect(gone, known, 10, codes.Canceled)
		expect(gone, unknown, 10, codes.Canceled)

		for range maxThrottledCalls {
			ticket, err := l.limiter.Admit(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			defer ticket.Release()
		}
		expect(t.Context(), plain, 20, codes.OK)
		expect(t.Context(), known, 20, codes.OK)
		expect(t.Context(), unknown, 20, codes.ResourceExhausted)
	})
}
