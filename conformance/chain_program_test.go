//go:build conformance

package conformance

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/chain/skychain"
	agent "skyagent/internal/chain/solana"
)

// expectAccount compares an account with hex content, followed by zeros up to size.
func (r *trial) expectAccount(address solana.PublicKey, lamports uint64, size int, content string) {
	r.t.Helper()
	account := r.account(address)
	if account == nil {
		r.t.Fatalf("there is no account at %s", address)
	}
	content = strings.ReplaceAll(content, " ", "")
	r.expect("owner", account.Owner, skyChain.ID)
	r.expect("lamports", account.Lamports, lamports)
	r.expect("data", hex.EncodeToString(account.Data), content+strings.Repeat("0", 2*size-len(content)))
}

const firstLogBytes = "24969d3fb389aca9 09000000 44524f4e452d303031 006c286b00000000 0000000000c04640 00000000006052c0"

func TestChainZoneLifetime(t *testing.T) {
	onBothChains(t, func(r *trial) {
		admin := adminKey.PublicKey()
		adminHex := hex.EncodeToString(admin[:])
		r.land(adminKey, r.terms, r.setAuthority(adminKey, adminKey))
		r.expectAccount(solana.MPK("A73iCJFHqT7VoQ3rzAC4yapVAQ1VTypxP5McPgiB5m1L"), authorityRent, 40, "246cfe12a7901b24"+adminHex)

		address := solana.MPK("2uh3NNHmQvy1a33bRJBvrVDpB6gXj7wZfEJ63ZqLSNJN")
		head := "100f531e3e926dea 0700000000000000 0b000000 6d746c2d616972706f7274" + adminHex
		vertices := "0000000000c04640 00000000006052c0 0000000000404740 00000000006052c0"
		r.land(adminKey, r.terms, r.createZone(adminKey, "mtl-airport", 2))
		r.expectAccount(address, zoneRent, 316, head+"02000000"+vertices)

		// An edit to fewer vertices leaves the old ones behind, and takes no more rent.
		r.land(adminKey, r.terms, r.createZone(adminKey, "mtl-airport", 1))
		r.expectAccount(address, zoneRent, 316, head+"01000000"+vertices)
		r.expect("balance", r.Balance(admin), oneSOL-authorityRent-zoneRent-3*baseFee)

		r.land(adminKey, r.terms, r.built(skyChain.DeleteZone(admin, "mtl-airport")))
		r.expect("deleted account", r.account(address), nil)
		r.expect("zones", len(r.scan(skychain.ZoneDiscriminator)), 0)
		r.expect("balance with the rent back", r.Balance(admin), oneSOL-authorityRent-4*baseFee)
		r.land(adminKey, r.terms, r.createZone(adminKey, "mtl-airport", 0))
		r.expectAccount(address, zoneRent, 316, head)
	})
}

func TestChainLogIsWrittenOnce(t *testing.T) {
	onBothChains(t, func(r *trial) {
		r.land(droneKey, r.terms, r.droneLogs(droneKey, 0, 1)...)
		r.expectAccount(solana.MPK("5DCJuFn3qnYTeNPMmZzrQ1f2JNzn4kswjJqyBVCwmhAa"), logRent, 76, firstLogBytes)
		r.expect("balance", r.Balance(droneKey.PublicKey()), oneSOL-logRent-baseFee)

		r.fails(customError(2, skychain.CodeAlreadyInUse), droneKey, r.droneLogs(droneKey, -2, 4)...)
		r.expect("logs after the batch rolled back", len(r.scan(skychain.LogDiscriminator)), 1)
	})
}

func TestChainPreFundedAddress(t *testing.T) {
	onBothChains(t, func(r *trial) {
		logs := r.droneLogs(droneKey, 0, 2)
		r.Fund(targetOf(logs[0]), walletRent)
		r.Fund(targetOf(logs[1]), 2*logRent)
		r.land(droneKey, r.terms, logs...)
		r.expectAccount(targetOf(logs[0]), logRent, 76, firstLogBytes)
		r.expect("logs", len(r.scan(skychain.LogDiscriminator)), 2)
		r.expect("balance", r.Balance(droneKey.PublicKey()), oneSOL-(logRent-walletRent)-baseFee)
	})
}

func TestChainOnlyTheAdminChangesZones(t *testing.T) {
	onBothChains(t, func(r *trial) {
		r.fails(customError(0, skychain.CodeNotInitialized), adminKey, r.createZone(adminKey, "a", 3))
		r.fails(customError(0, skychain.CodeUnauthorized), droneKey, r.setAuthority(droneKey, droneKey))
		r.fails(customError(0, skychain.CodeInstructionMissing), adminKey, r.setAuthority(adminKey, droneKey))
		r.land(adminKey, r.terms, r.setAuthority(adminKey, adminKey), r.createZone(adminKey, "a", 3))
		r.fails(customError(0, skychain.CodeAlreadyInUse), adminKey, r.setAuthority(adminKey, adminKey))
		r.fails(customError(0, skychain.CodeUnauthorized), droneKey, r.createZone(droneKey, "a", 4))
		r.fails(customError(0, skychain.CodeUnauthorized), droneKey, r.createZone(droneKey, "b", 4))
		r.fails(customError(0, skychain.CodeNotOwner), droneKey, r.built(skyChain.DeleteZone(droneKey.PublicKey(), "a")))
		r.fails(customError(0, skychain.CodeNotInitialized), adminKey, r.built(skyChain.DeleteZone(adminKey.PublicKey(), "b")))
	})
}

func TestChainMalformedInstructions(t *testing.T) {
	onBothChains(t, func(r *trial) {
		log := r.droneLogs(droneKey, 0, 1)[0]
		const serialAt, afterSerial = 12, 21
		longSerial := func(d []byte) []byte {
			return slices.Concat(d[:8], []byte{33, 0, 0, 0}, make([]byte, 33), d[afterSerial:])
		}
		nan := func(d []byte) []byte {
			return binary.LittleEndian.AppendUint64(d[:len(d)-8], math.Float64bits(math.NaN()))
		}
		for _, bad := range []struct {
			code        uint32
			instruction solana.Instruction
		}{
			{skychain.CodeUnknownInstruction, r.withData(log, func(d []byte) []byte { d[0]++; return d })},
			{skychain.CodeUnknownInstruction, r.withData(log, func(d []byte) []byte { return d[:7] })},
			{skychain.CodeBadArguments, r.withData(log, func(d []byte) []byte { return d[:len(d)-1] })},
			{skychain.CodeBadArguments, r.withData(log, func(d []byte) []byte { d[serialAt] = 0xff; return d })},
			{skychain.CodeBadArguments, r.withData(log, nan)},
			{skychain.CodeOtherSeeds, withAccount(log, 0, r.droneLogs(droneKey, 1, 1)[0].Accounts()[0])},
			{3005, solana.NewInstruction(skyChain.ID, log.Accounts()[:2], log.(*solana.GenericInstruction).DataBytes)},
			{3008, withAccount(log, 2, solana.Meta(strangerKey.PublicKey()))},
			{3010, withAccount(log, 1, solana.Meta(adminKey.PublicKey()).WRITE())},
		} {
			r.fails(customError(0, bad.code), droneKey, bad.instruction)
		}
		r.fails(agent.TxError{Name: "ProgramFailedToComplete"}, droneKey, r.withData(log, longSerial))
		r.fails(agent.TxError{Name: "PrivilegeEscalation"}, droneKey, withAccount(log, 0, solana.Meta(targetOf(log))))
	})
}

func TestChainVerticesAreBoundByTheAccount(t *testing.T) {
	onBothChains(t, func(r *trial) {
		r.land(adminKey, r.terms, r.setAuthority(adminKey, adminKey))
		for _, limit := range []struct{ idBytes, vertices int }{{4, 16}, {5, 15}, {32, 14}} {
			ring := func(vertices int) solana.Instruction {
				return r.withData(r.createZone(adminKey, strings.Repeat("z", limit.idBytes), 0), func(d []byte) []byte {
					return append(binary.LittleEndian.AppendUint32(d[:len(d)-4], uint32(vertices)), make([]byte, 16*vertices)...)
				})
			}
			r.fails(customError(0, skychain.CodeDoesNotFit), adminKey, ring(limit.vertices+1))
			r.land(adminKey, r.terms, ring(limit.vertices))
			var zone skychain.Zone
			_, err := skychain.DecodeZone(r.account(targetOf(ring(0))).Data, &zone)
			r.check(err)
			r.expect("vertices", len(zone.Ring), limit.vertices)
		}
	})
}
