package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// outFlags are --out FILE and its --format.
type outFlags struct {
	path, format string
	choices      []string // the first is the default
}

func (f *outFlags) add(cmd *cobra.Command, usage string) {
	cmd.Flags().StringVar(&f.path, "out", "", usage)
	cmd.Flags().StringVar(&f.format, "format", "", fmt.Sprintf("`FORMAT`: %s (default: by the extension of --out, else %s)", oneOf(f.choices), f.choices[0]))
}

// choose gives the format: that of --format, or else of the extension, or else the default.
func (f *outFlags) choose(cmd *cobra.Command) (string, error) {
	format := cmp.Or(strings.ToLower(f.format), formatNamedBy(f.path), f.choices[0])
	switch info, err := os.Stat(f.path); {
	case !slices.Contains(f.choices, format) && f.format != "":
		return "", usageErrorf("--format %q is not a choice: use %s", f.format, oneOf(f.choices))
	case !slices.Contains(f.choices, format):
		return "", usageErrorf("--out %s: this command does not write %s files: end the name in %s, or keep it and give --format",
			f.path, filepath.Ext(f.path), strings.Replace(oneOf(dotted(f.choices)), ".record", ".skyrec", 1))
	case format == "kmz" && f.path == "" && isTerminalStream(cmd.OutOrStdout()):
		return "", usageErrorf("a KMZ is not text: say where to write it with --out FILE.kmz")
	case format != "geojson" && f.path == "" && wantsJSON(cmd):
		return "", usageErrorf("--json prints JSON alone: say where to write the rest with --out FILE")
	case err == nil && !info.Mode().IsRegular() || filepath.Dir(f.path) == "/dev": // it would be replaced, not written to
		return "", usageErrorf("--out %s is not a plain file: name one", f.path)
	}
	return format, nil
}

// spare refuses to write over a file that the command reads.
func (f *outFlags) spare(inputs ...string) error {
	target, _ := os.Stat(f.path)
	for _, input := range inputs {
		if source, err := os.Stat(input); err == nil && os.SameFile(source, target) {
			return usageErrorf("--out would overwrite %s, which this command reads: choose another name", input)
		}
	}
	return nil
}

// Those that nothing here writes are known too, so that no such name gets another format's bytes.
var (
	formatsByOtherName = map[string]string{"json": "geojson", "skyrec": "record", "htm": "html"}
	knownFormats       = strings.Fields(`geojson kml kmz gpx csv html
		xml gml aixm shp dbf gpkg topojson wkt dxf openair poly fen plan waypoints igc nmea tlog ulg
		tsv xls xlsx ods doc docx odt pdf png jpg jpeg svg toml yaml yml zip gz tgz tar xz 7z`)
)

// formatNamedBy is the format that a file's extension promises, or "".
func formatNamedBy(path string) string {
	extension := strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
	if slices.Contains(knownFormats, extension) {
		return extension
	}
	return formatsByOtherName[extension]
}

// checkOutFolder refuses to make a folder under a name that promises a file. The hint says what to do instead.
func checkOutFolder(path, hint string) error {
	if _, err := os.Stat(path); err == nil || formatNamedBy(path) == "" {
		return nil
	}
	return usageErrorf("--out %s names a %s file, and this command fills a folder: %s", path, filepath.Ext(path), hint)
}

func dotted(formats []string) (extensions []string) {
	for _, format := range formats {
		extensions = append(extensions, "."+format)
	}
	return extensions
}

func oneOf(choices []string) string {
	last := len(choices) - 1
	return strings.Join(choices[:last], ", ") + " or " + choices[last]
}
