// Package forecast learns one series, a step at a time, and says where it is going.
package forecast
