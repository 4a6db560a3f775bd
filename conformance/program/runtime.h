// The Solana VM's input format, system calls and the System program.
// Nothing is linked, so every function is inlined and there is no constant data.
#pragma once

#define INLINE static inline __attribute__((always_inline))
#define TRY(step) do { u64 failure = (step); if (failure) return failure; } while (0)
#define REQUIRE(condition, code) do { if (!(condition)) return (code); } while (0)

typedef unsigned char u8;
typedef unsigned int u32;
typedef unsigned long long u64;

typedef struct { u64 word[4]; } Key;
typedef struct { const void *start; u64 length; } Slice;

typedef struct {
  u8 duplicate_of, signer, writable, executable;
  u32 padding;
  Key key, owner;
  u64 lamports, length;
  u8 data[];
} Account;

enum { MAX_ACCOUNTS = 4, NOT_DUPLICATE = 0xff, SPARE_BYTES = 10240, ACCOUNT_OVERHEAD = 128 };

typedef struct {
  Account *accounts[MAX_ACCOUNTS];
  u64 count;
  Slice data;
  Key program;
} Input;

typedef struct { const Key *key; u8 writable, signer; } Meta;
typedef struct { const Key *program; const Meta *metas; u64 count; Slice data; } Instruction;
typedef struct {
  const Key *key;
  u64 *lamports, length;
  u8 *data;
  const Key *owner;
  u64 rent_epoch;
  u8 signer, writable, executable;
} AccountInfo;
typedef struct { u64 per_byte, threshold_bits, burn_percent; } Rent;

// A system call's address is the murmur3 hash of its name, sign-extended.
#define SYSCALL(hash, ...) ((u64 (*)(__VA_ARGS__))(long long)(int)(hash))
#define sol_try_find_program_address SYSCALL(0x48504a38, const Slice *, u64, const Key *, Key *, u8 *)
#define sol_invoke_signed_c SYSCALL(0xa22b9c85, const Instruction *, AccountInfo *, u64, const Slice *, u64)
#define sol_get_rent_sysvar SYSCALL(0xbf7188f6, Rent *)

INLINE u8 *put(u8 *to, const void *from, u64 length) {
  for (u64 i = 0; i < length; i++) to[i] = ((const u8 *)from)[i];
  return to + length;
}

INLINE u64 little_endian(const u8 *from, u64 length) {
  u64 value = 0;
  for (u64 i = 0; i < length; i++) value |= (u64)from[i] << 8 * i;
  return value;
}

INLINE int same(const Key *a, const Key *b) {
  return a->word[0] == b->word[0] && a->word[1] == b->word[1] && a->word[2] == b->word[2] && a->word[3] == b->word[3];
}

INLINE int is_system(const Key *key) { return !(key->word[0] | key->word[1] | key->word[2] | key->word[3]); }

INLINE void read_input(u8 *at, Input *input) {
  input->count = *(u64 *)at;
  at += 8;
  for (u64 i = 0; i < input->count; i++) {
    Account *account = (Account *)at;
    int first = account->duplicate_of == NOT_DUPLICATE;
    if (i < MAX_ACCOUNTS) input->accounts[i] = first ? account : input->accounts[account->duplicate_of];
    at = (first ? account->data + ((account->length + SPARE_BYTES + 7) & ~7ULL) : at) + 8;
  }
  input->data.length = *(u64 *)at;
  input->data.start = at + 8;
  put((u8 *)&input->program, at + 8 + input->data.length, sizeof(Key));
}

// The VM has no floating point. The threshold is 1.0 or 2.0, so its exponent is enough.
INLINE u64 rent_minimum(u64 space) {
  Rent rent;
  sol_get_rent_sysvar(&rent);
  return (ACCOUNT_OVERHEAD + space) * rent.per_byte << ((rent.threshold_bits >> 52) - 1023);
}

INLINE void describe(Account *account, Meta *meta, AccountInfo *info, u8 signs) {
  meta->key = info->key = &account->key;
  meta->writable = 1;
  meta->signer = signs;
  info->lamports = &account->lamports;
  info->length = account->length;
  info->data = account->data;
  info->owner = &account->owner;
  info->rent_epoch = 0;
  info->signer = account->signer;
  info->writable = account->writable;
  info->executable = account->executable;
}

enum { SYSTEM_CREATE = 0, SYSTEM_ASSIGN = 1, SYSTEM_TRANSFER = 2, SYSTEM_ALLOCATE = 8 };

// Calls System on [payer, target], or on [target] if there is no payer. The seeds sign for the target.
INLINE u64 call_system(u32 tag, const void *arguments, u64 length, Account *payer, Account *target,
                       const Account *system, const Slice *seeds) {
  u8 data[52];
  Meta metas[2];
  AccountInfo infos[2];
  u64 count = 0;
  put(put(data, &tag, sizeof tag), arguments, length);
  if (payer) describe(payer, &metas[0], &infos[0], 1), count++;
  describe(target, &metas[count], &infos[count], tag != SYSTEM_TRANSFER);
  count++;
  Instruction instruction = {&system->key, metas, count, {data, sizeof tag + length}};
  return sol_invoke_signed_c(&instruction, infos, count, seeds, tag != SYSTEM_TRANSFER);
}
