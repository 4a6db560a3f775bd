package fleet

import (
	"fmt"
	"strings"
	"testing"
)

const (
	firstOwner  = "AKnL4NNf3DGWZJS6cPknBuEGnVsV4A4m5tgebLHaRSZ9"
	secondOwner = "9hSR6S7WPtxmTojgo6GG3k4yDPecgJY292j7xrsUGWBu"
)

var withOwners = strings.NewReplacer("@1", firstOwner, "@2", secondOwner).Replace

func TestARosterReadsAsPeopleSaveIt(t *testing.T) {
	want := withOwners("007 @1 <nil> |Kö, 2 @2 http://pi.local:8787/ secret|")
	for name, text := range map[string]string{
		"plain":         "serial,owner,url\n007,@1\n\"Kö, 2\",@2,http://pi.local:8787/?token=secret\n",
		"a spreadsheet": "\ufeffsep=;\r\nOur fleet;;\r\n;Owner ;Pilot;SERIAL;URL\r\n;\u200b@1;Al;007;\r\n;;;;\r\n;@2;;Kö, 2;pi.local:8787/?token=secret",
		"an old Mac":    "serial\towner\turl\r007\t@1\t\rK\xf6, 2\t@2\thttp://pi.local:8787/?token=secret\r",
		"commented":     "# was, @2\nserial,owner,url,notes\n# the \"old\" one\n# 006,@2\n007,@1,,\"two\nlines\",and more\n\"Kö, 2\",@2\n\"Kö, 2\",@2,pi.local:8787/?token=secret\n\"Kö, 2\",@2\n",
		"bare notes":    "serial,owner,url,,\n007,@1,,new props,\n\"Kö, 2\",@2,pi.local:8787/?token=secret,,lent out, to Al\n,,,2 in all,\n",
		"by hand":       "```csv\n# spring\nserial, owner, url\n007, @1\n# sold, for now\n007, @1\nserial,owner,url\n\"Ko\u0308, 2\", \"@2\", http://pi.local:8787/?token=secret#map\n```",
	} {
		members, err := parseRoster([]byte(withOwners(text)))
		var got string
		for _, m := range members {
			got += fmt.Sprintf("%s %s %v %s|", m.Serial, m.Owner, m.URL, m.Token)
		}
		if got != want || err != nil {
			t.Errorf("%s: %s, %v", name, got, err)
		}
	}
}

func TestABadRosterNamesTheLineAndKeepsSecrets(t *testing.T) {
	for text, want := range map[string]string{
		"":                                          "empty",
		"PK\x03\x04":                                "save the sheet as CSV",
		"A,@1\n":                                    "no line names the columns",
		"serial,owner\n":                            "lists no drone",
		"serial,owner,Owner\nA,@1,@2":               "line 1: two columns are named owner",
		"title\nserial,owner\n\nA,@1secret":         "line 4: the owner is not an address",
		"serial,owner\nA":                           "line 2: the owner is empty",
		"serial,owner\n,@1":                         "line 2: the serial is empty",
		"serial,owner\n@1secret,A":                  "line 2: the owner is not",
		"serial,owner\n@2,@1":                       "line 2: the serial is 44 bytes",
		"serial,owner\n\"A,@1\nB,@2":                "line 2: a quote",
		"serial,owner\nA,@1\n#7,":                   "line 3: the owner is empty",
		"#,serial,owner\n1,A,@1\n#2,B":              "line 3: the owner is empty",
		"serial,owner\nA,@1\n#B,@2":                 "line 3: it is not clear",
		"A,@1\nserial,owner\nsky,@2":                "line 1: a drone stands above",
		"serial,owner,a,b\nA,@1\n,,B,@2":            "line 3: the serial is empty",
		"serial,owner\nA,@1,B,@2":                   "line 2: it has more cells",
		"owner,serial,\n@1,Kö, 2":                   "line 2: it has more cells",
		"serial,owner\nA,@1,http://x/?token=secret": "line 2: it has more cells",
		"serial,owner,size\nA,@1,\"5\nB,@2,7\"":     "line 2: a quote",
		"serial,owner\n#7,@1x":                      "line 2: the owner is not",
		"serial,owner,url\nA,@1,ftp://x/?secret":    "line 2: the url is not an HTTP URL",
		"serial,owner,url\nA,@1,http://u:secret@x":  "line 2: the url holds a user name",
	} {
		if _, err := parseRoster([]byte(withOwners(text))); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestASerialMayStartWithAHash(t *testing.T) {
	members, err := parseRoster([]byte(withOwners("serial,owner\n#7,@1\n\"#B\",@2")))
	if err != nil || len(members) != 2 || members[0].Serial != "#7" || members[1].Serial != "#B" {
		t.Error(members, err)
	}
}
