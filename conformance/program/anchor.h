// Borsh, and the account checks that Anchor 0.32.1 generates, with its error codes.
#pragma once
#include "runtime.h"

enum {
  InstructionFallbackNotFound = 101,
  InstructionDidNotDeserialize = 102,
  ConstraintMut = 2000,
  ConstraintHasOne = 2001,
  ConstraintRentExempt = 2005,
  ConstraintSeeds = 2006,
  ConstraintSpace = 2019,
  AccountDiscriminatorNotFound = 3001,
  AccountDiscriminatorMismatch = 3002,
  AccountDidNotDeserialize = 3003,
  AccountDidNotSerialize = 3004,
  AccountNotEnoughKeys = 3005,
  AccountOwnedByWrongProgram = 3007,
  InvalidProgramId = 3008,
  AccountNotSigner = 3010,
  AccountNotInitialized = 3012,
};

// Eight bytes, written in the order in which they are stored.
#define BYTES(value) __builtin_bswap64(value##ULL)

// After a failed read, `bad` stays set and nothing more is read.
typedef struct { const u8 *at; u64 left; int bad; } Reader;

INLINE const u8 *take(Reader *reader, u64 length) {
  const u8 *start = reader->at;
  if (length > reader->left) reader->bad = 1;
  if (!reader->bad) reader->at += length, reader->left -= length;
  return start;
}

INLINE u64 take_number(Reader *reader, u64 length) {
  const u8 *start = take(reader, length);
  return reader->bad ? 0 : little_endian(start, length);
}

INLINE void take_key(Reader *reader, Key *key) {
  for (int i = 0; i < 4; i++) key->word[i] = take_number(reader, 8);
}

// Borsh refuses NaN.
INLINE void take_floats(Reader *reader, u64 count) {
  for (u64 i = 0; i < count && !reader->bad; i++)
    if (take_number(reader, 8) << 1 > 0xffeULL << 52) reader->bad = 1;
}

INLINE int is_utf8(const u8 *text, u64 length) {
  for (u64 i = 0; i < length;) {
    u64 lead = text[i++];
    if (lead < 0x80) continue;
    u64 more = lead >= 0xf0 ? 3 : lead >= 0xe0 ? 2 : 1, point = lead & 0x3f >> more;
    if (lead < 0xc2 || lead > 0xf4 || more > length - i) return 0;
    for (u64 end = i + more; i < end; i++) {
      if (text[i] >> 6 != 2) return 0;
      point = point << 6 | (text[i] & 0x3f);
    }
    if (more > 1 && (point < 2ULL << 5 * more || point > 0x10ffff || point >> 11 == 0x1b)) return 0;
  }
  return 1;
}

INLINE void take_string(Reader *reader, Slice *text) {
  text->length = take_number(reader, 4);
  text->start = take(reader, text->length);
  if (!reader->bad && !is_utf8(text->start, text->length)) reader->bad = 1;
}

INLINE u64 check_signer(const Input *input, u64 index) {
  REQUIRE(index < input->count, AccountNotEnoughKeys);
  return input->accounts[index]->signer ? 0 : AccountNotSigner;
}

INLINE u64 check_system(const Input *input, u64 index) {
  REQUIRE(index < input->count, AccountNotEnoughKeys);
  return is_system(&input->accounts[index]->key) ? 0 : InvalidProgramId;
}

// Checks an account's owner and kind, and leaves `fields` after its discriminator.
INLINE u64 open_account(const Input *input, u64 index, u64 discriminator, Reader *fields) {
  REQUIRE(index < input->count, AccountNotEnoughKeys);
  const Account *account = input->accounts[index];
  REQUIRE(account->lamports || !is_system(&account->owner), AccountNotInitialized);
  REQUIRE(same(&account->owner, &input->program), AccountOwnedByWrongProgram);
  REQUIRE(account->length >= 8, AccountDiscriminatorNotFound);
  fields->at = account->data, fields->left = account->length, fields->bad = 0;
  return take_number(fields, 8) == discriminator ? 0 : AccountDiscriminatorMismatch;
}

typedef struct { Slice parts[5]; u64 count, label[2]; u8 bump; } Seeds;

INLINE void add_seed(Seeds *seeds, const void *start, u64 length) {
  seeds->parts[seeds->count].start = start;
  seeds->parts[seeds->count++].length = length;
}

INLINE void start_seeds(Seeds *seeds, u64 head, u64 tail, u64 length) {
  seeds->count = 0, seeds->label[0] = head, seeds->label[1] = tail;
  add_seed(seeds, seeds->label, length);
}

// Checks the address and appends the bump, so that the seeds can sign.
INLINE u64 check_seeds(const Input *input, const Account *account, Seeds *seeds) {
  Key address;
  TRY(sol_try_find_program_address(seeds->parts, seeds->count, &input->program, &address, &seeds->bump));
  add_seed(seeds, &seeds->bump, 1);
  return same(&address, &account->key) ? 0 : ConstraintSeeds;
}

// `init`. System refuses to create an address that holds lamports, so that one is topped up instead.
INLINE u64 init(const Input *input, Account *target, Account *payer, const Account *system, const Seeds *seeds, u64 space) {
  Slice signer = {seeds->parts, seeds->count};
  struct { u64 lamports, space; Key owner; } create;
  create.lamports = rent_minimum(space), create.space = space;
  put((u8 *)&create.owner, &input->program, sizeof(Key));
  if (!target->lamports) return call_system(SYSTEM_CREATE, &create, sizeof create, payer, target, system, &signer);
  if (target->lamports < create.lamports) {
    u64 missing = create.lamports - target->lamports;
    TRY(call_system(SYSTEM_TRANSFER, &missing, 8, payer, target, system, &signer));
  }
  TRY(call_system(SYSTEM_ALLOCATE, &create.space, 8, 0, target, system, &signer));
  return call_system(SYSTEM_ASSIGN, &create.owner, sizeof(Key), 0, target, system, &signer);
}

INLINE void close_account(Account *account, Account *heir) {
  heir->lamports += account->lamports;
  account->lamports = account->length = 0;
  for (int i = 0; i < 4; i++) account->owner.word[i] = 0;
}
