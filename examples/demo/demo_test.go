package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/promcast/promcast/internal/testing/promtest"
)

func TestDemoShowsAllThreeJobs(t *testing.T) {
	out, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error, 1)
	go func() { done <- run(ctx, "127.0.0.1:0", out) }()
	defer func() {
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
	}()

	for _, want := range []string{
		`made up`,
		`The page +http://127\.0\.0\.1:\d+/`,
		`LIMIT +the disk of db-1 is 86% full, and reaches 95% on \w+day`,
		`ANOMALY +search`,
		`SCALE +checkout`,
	} {
		promtest.Eventually(t, func() error {
			if printed, _ := os.ReadFile(out.Name()); !regexp.MustCompile(want).Match(printed) {
				return fmt.Errorf("%s is not in:\n%s", want, printed)
			}
			return nil
		})
	}
}
