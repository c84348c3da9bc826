// Command library shows promcast as a Go library. It steps its own series of
// made-up load, and serves their forecasts as metrics and as a KEDA scaler.
package main

import (
	"context"
	"flag"
	"log"
	"math"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/promcast/promcast/export"
	"github.com/promcast/promcast/export/keda"
	"github.com/promcast/promcast/forecast"
)

const step = time.Minute

func main() {
	webAddress := flag.String("web", "localhost:9977", "address for /metrics")
	grpcAddress := flag.String("grpc", "localhost:9978", "address for KEDA")
	flag.Parse()

	forecaster, err := forecast.New(forecast.Config{Step: step, LeadTime: 10 * time.Minute})
	check(err)
	requests, err := export.NewForecast("requests", forecaster, export.Options{PerReplica: 100})
	check(err)
	board, err := export.NewBoard(requests)
	check(err)

	http.Handle("GET /metrics", export.Handler(board, nil, nil))
	web := &http.Server{Addr: *webAddress, ReadHeaderTimeout: 10 * time.Second}
	go func() { check(web.ListenAndServe()) }()

	scaler, err := keda.NewServer(board, keda.Options{})
	check(err)
	listener, err := net.Listen("tcp", *grpcAddress)
	check(err)
	go func() { check(scaler.Serve(context.Background(), listener)) }()

	cart := export.Series{Labels: labels.FromStrings("service", "cart"), Model: forecaster.NewSeries()}
	next := time.Now().Add(-72 * time.Hour).Truncate(step) // history first, then each step as it comes
	for {
		for ; !next.After(time.Now()); next = next.Add(step) {
			_, err := cart.Model.Step(next, madeUpLoad(next)) // NaN where a sample is missing
			check(err)
		}
		check(requests.Publish(cart))
		time.Sleep(time.Until(next))
	}
}

// madeUpLoad goes from 200 to 800 and back each day.
func madeUpLoad(t time.Time) float64 {
	return 500 - 300*math.Cos(2*math.Pi*float64(t.Unix())/86400)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
