package history

import (
	"bytes"
	"net/http"
	"strings"

	"skyagent/internal/record"
)

// NoRecord stands in for a verdict on a file that never was a record. It is none of the format's three.
const NoRecord record.Verdict = "not_a_record"

const getTheRecord = "ask for the .skyrec file that 'skyagent flights export ID --format record --out FILE' writes"

// whyNoRecord says what a file is instead, and how to come by the record. It is "" for a record, however damaged.
func whyNoRecord(file []byte) string {
	head := file[:min(len(file), 1024)]
	holds := func(text string) bool { return bytes.Contains(head, []byte(text)) }
	tar := bytes.Index(head, []byte("ustar")) == 257
	media, what := http.DetectContentType(head), "it does not start as one does"
	switch {
	case media == "application/zip", media == "application/x-gzip", tar:
		return "it is not a flight record: it is an archive; unpack it, and verify each .skyrec file in it"
	case record.Resembles(file):
		return ""
	case strings.HasPrefix(media, "text/html"):
		what = "it is a web page that holds none"
	case strings.HasPrefix(media, "image/"):
		what = "it is a picture"
	case media == "application/pdf":
		what = "it is a PDF, and a printed report does not hold the record"
	case holds("<kml"), holds("<gpx"), holds(`"FeatureCollection"`):
		what = "it is a map file, which carries no signature"
	case strings.HasPrefix(media, "text/"):
		what = "it is text, which carries no signature"
	}
	return "it is not a flight record: " + what + "; " + getTheRecord
}
