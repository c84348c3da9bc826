package calendar

import (
	"math/rand/v2"
	"testing"
	"time"
	_ "time/tzdata"
)

func TestAtAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"UTC", "Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Asia/Kathmandu"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		c := New(time.Minute, zone, nil)
		for range 5000 {
			index := random.Int64N(60 * 366 * 1440)
			local, got := time.Unix(index*60, 0).In(zone), c.At(index)
			if got.Weekday != local.Weekday() || got.Second != local.Hour()*Hour+local.Minute()*60+local.Second() {
				t.Fatalf("%v is %+v", local, got)
			}
		}
	}
}

func TestAHolidayIsALocalSunday(t *testing.T) {
	zone, christmas := time.FixedZone("east", 9*Hour), time.Date(2024, 12, 25, 0, 0, 0, 0, time.UTC)
	c, midnight := New(time.Hour, zone, []time.Time{christmas}), christmas.Unix()/Hour-9
	for offset, want := range map[int64]bool{-1: false, 0: true, 23: true, 24: false} {
		if got := c.At(midnight + offset); got.Holiday != want || got.Weekend() != want {
			t.Errorf("%d hours after midnight: %+v", offset, got)
		}
	}
}
