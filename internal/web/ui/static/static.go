// Package static holds what a browser runs: the page, the reports, and what
// they share. There is no build. To check the types in the comments, run
// `npx -p typescript tsc -p jsconfig.json` here.
//
// uplot/ is uPlot 1.6.32 by Leon Sorokin, unchanged, from the npm package uplot.
package static

import "embed"

// Files are served as they are.
//
//go:embed page/*.html page/*.js page/*.css page/*.svg report/*.js report/*.css shared/*.js shared/*.css
//go:embed uplot/*.js uplot/*.css uplot/LICENSE
var Files embed.FS
