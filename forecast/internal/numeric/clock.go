package numeric

// OffClock returns the least stride, from the given one up, that is small or has no
// factor in common with the clock. Any other would see only some phases of a season.
func OffClock(stride int) int {
	for stride > 3 && (stride%2 == 0 || stride%3 == 0 || stride%5 == 0) {
		stride++
	}
	return stride
}
