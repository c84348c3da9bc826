package serverurl

import "testing"

func TestAnEndpointStandsForItsServer(t *testing.T) {
	for raw, want := range map[string]string{
		"http://host:9090/api/v1/read":              "http://host:9090",
		"http://host:9090/api/v1/":                  "http://host:9090",
		"https://host/a%2Fb/api/v1/query_range?k=v": "https://host/a%2Fb",
		"https://host/api/v1/tenant":                "https://host/api/v1/tenant",
		"https://host/query":                        "https://host/query",
	} {
		if got := Redact(raw); got != want {
			t.Errorf("Redact(%s) = %s, want %s", raw, got, want)
		}
	}
}
