# build.sh runs nfpm in a folder that holds usr/ and the maintainer scripts.
name: skyagent
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
version_schema: none
section: net
priority: optional
maintainer: The skyagent authors <root@localhost>
license: MIT
description: |-
  No-fly zone warnings and signed flight logs for a MAVLink drone
  Checks each position from ArduPilot or PX4 against zones cached from the
  SkyChain program on Solana, warns the pilot, and puts signed logs on chain.
depends:
  - ca-certificates
  - passwd # useradd
  - procps # /bin/kill, for a reload
contents:
  - src: usr
    dst: /usr
    type: tree
scripts:
  postinstall: postinst.sh
  preremove: prerm.sh
  postremove: postrm.sh
