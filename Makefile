.PHONY: build test dist clean

build:
	CGO_ENABLED=0 go build -o skyagent ./cmd/skyagent

test:
	go test ./...

# Packages and tarballs in dist/. For fewer: make dist ARCHES=arm64
dist:
	deploy/package/build.sh $(ARCHES)

clean:
	rm -rf dist skyagent
