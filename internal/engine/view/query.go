package view

import (
	"context"
	"errors"
	"time"
)

// ErrInvalidQuery means that no replica could run a Query.
var ErrInvalidQuery = errors.New("the query is not valid")

// Query is what a KEDA trigger brings in place of a forecast's name.
type Query struct {
	Expr string `json:"expr"`
	// Absent is the setting of that name; empty for the default.
	Absent string `json:"absent,omitempty"`
	// Namespace is that of the ScaledObject.
	Namespace string `json:"-"`
}

// QueryBoard is a Board that also runs the queries of triggers.
type QueryBoard interface {
	Board
	// ForecastOf names the forecast of a query, and keeps it running. It starts
	// one if there is none and start is set; that comes onto the Board a moment later.
	ForecastOf(ctx context.Context, query Query, start bool) (name string, started time.Time, err error)
}
