package backtest

// PressingAlerts returns the alerts that a summary has room for, oldest first.
func (m *ModelOutcome) PressingAlerts() []Alert { return mostPressing(m.Alerts) }
