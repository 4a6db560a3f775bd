package wire

// crcTable drives CRC-16/MCRF4XX. Its high bytes are all different, so
// crcByHighByte can find an entry from that byte alone.
var crcTable, crcByHighByte = func() (table, byHigh [256]uint16) {
	for i := range table {
		crc := uint16(i)
		for range 8 {
			crc = crc>>1 ^ (crc&1)*0x8408
		}
		table[i], byHigh[crc>>8] = crc, crc
	}
	return table, byHigh
}()

func crcAdd(crc uint16, b byte) uint16 { return crc>>8 ^ crcTable[byte(crc)^b] }

func checksum(data []byte) uint16 {
	crc := uint16(0xFFFF)
	for _, b := range data {
		crc = crcAdd(crc, b)
	}
	return crc
}

// someExtraFits reports whether any CRC_EXTRA leads from crc to want. That
// leaves 8 bits of check on a message whose definition is unknown.
func someExtraFits(crc, want uint16) bool { return crc>>8^crcByHighByte[want>>8] == want }
