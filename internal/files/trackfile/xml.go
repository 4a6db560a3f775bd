package trackfile

import (
	"encoding/xml"
	"fmt"
	"io"
)

func writeXML(w io.Writer, document any) error {
	text, err := xml.MarshalIndent(document, "", " ")
	if err == nil {
		_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, text)
	}
	return err
}
