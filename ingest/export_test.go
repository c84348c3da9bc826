package ingest

// These lower the fixed limits to what a test can reach.

func (o Options) WithMaxSeries(n int) Options          { o.maxSeries = n; return o }
func (o Options) WithMaxResponseBytes(n int64) Options { o.maxResponseBytes = n; return o }
func (o Options) WithMaxFrameBytes(n int64) Options    { o.maxFrameBytes = n; return o }
func (o FileOptions) WithMaxBytes(n int64) FileOptions { o.maxBytes = n; return o }
