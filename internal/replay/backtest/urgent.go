package backtest

// UrgentAlerts returns the alerts that a summary has room for, oldest first.
func (m *ModelOutcome) UrgentAlerts() []Alert { return mostUrgent(m.Alerts) }
