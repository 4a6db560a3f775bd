// A stand-in for the SkyChain program, for tests. It is not the deployed binary.
// ADMIN_0 to ADMIN_3 are the admin's key, as little-endian words.
#include "anchor.h"

enum { Unauthorized = 6000, InstructionMissing = 6001 };
enum { ZONE_SPACE = 316, LOG_SPACE = 76, AUTHORITY_SPACE = 40 };

#define ZONE_KIND BYTES(0x100f531e3e926dea)
#define LOG_KIND BYTES(0x24969d3fb389aca9)
#define AUTHORITY_KIND BYTES(0x246cfe12a7901b24)

INLINE int is_admin(const Key *key) {
  return key->word[0] == ADMIN_0 && key->word[1] == ADMIN_1 && key->word[2] == ADMIN_2 && key->word[3] == ADMIN_3;
}

INLINE u8 *put_number(u8 *to, u64 value, u64 length) { return put(to, &value, length); }

INLINE void authority_seeds(Seeds *seeds) {
  start_seeds(seeds, BYTES(0x617574686f726974), 'y', 9); // "authority"
}

INLINE void zone_seeds(Seeds *seeds, const Slice *polygon_id) {
  start_seeds(seeds, BYTES(0x6e6f5f666c795f7a), BYTES(0x6f6e650000000000), 11); // "no_fly_zone"
  add_seed(seeds, polygon_id->start, polygon_id->length);
}

// Reads the zone that is the instruction's first account.
INLINE u64 load_zone(const Input *input, Key *owner) {
  Reader fields;
  Slice polygon_id;
  TRY(open_account(input, 0, ZONE_KIND, &fields));
  take(&fields, 8);
  take_string(&fields, &polygon_id);
  take_key(&fields, owner);
  take_floats(&fields, 2 * take_number(&fields, 4));
  return fields.bad ? AccountDidNotDeserialize : 0;
}

INLINE u64 create_drone_log(const Input *input, Reader *arguments) {
  const u8 *content = arguments->at;
  Slice serial;
  take_string(arguments, &serial);
  u64 big_endian_time = __builtin_bswap64(take_number(arguments, 8));
  take_floats(arguments, 2);
  REQUIRE(!arguments->bad, InstructionDidNotDeserialize);
  TRY(check_signer(input, 1));
  TRY(check_system(input, 2));

  Account *log = input->accounts[0], *owner = input->accounts[1];
  Seeds seeds;
  start_seeds(&seeds, BYTES(0x64726f6e655f6c6f), 'g', 9); // "drone_log"
  add_seed(&seeds, serial.start, serial.length);
  add_seed(&seeds, &owner->key, sizeof(Key));
  add_seed(&seeds, &big_endian_time, 8);
  TRY(check_seeds(input, log, &seeds));
  TRY(init(input, log, owner, input->accounts[2], &seeds, LOG_SPACE));
  REQUIRE(owner->writable, ConstraintMut);
  put(put_number(log->data, LOG_KIND, 8), content, arguments->at - content);
  return 0;
}

// `init_if_needed`, which is what lets a zone be edited in place.
INLINE u64 init_zone(const Input *input, const Slice *polygon_id) {
  Account *zone = input->accounts[0];
  Seeds seeds;
  Key owner;
  zone_seeds(&seeds, polygon_id);
  TRY(check_seeds(input, zone, &seeds));
  if (is_system(&zone->owner)) return init(input, zone, input->accounts[2], input->accounts[3], &seeds, ZONE_SPACE);
  TRY(load_zone(input, &owner));
  REQUIRE(zone->length == ZONE_SPACE, ConstraintSpace);
  REQUIRE(zone->writable, ConstraintMut);
  return zone->lamports >= rent_minimum(ZONE_SPACE) ? 0 : ConstraintRentExempt;
}

INLINE u64 create_no_fly_zone(const Input *input, Reader *arguments) {
  Slice polygon_id;
  take_string(arguments, &polygon_id);
  u64 zone_id = take_number(arguments, 8);
  const u8 *ring = arguments->at;
  take_floats(arguments, 2 * take_number(arguments, 4));
  u64 ring_length = arguments->at - ring;
  REQUIRE(!arguments->bad, InstructionDidNotDeserialize);

  Reader record;
  Key trusted;
  TRY(open_account(input, 1, AUTHORITY_KIND, &record));
  take_key(&record, &trusted);
  REQUIRE(!record.bad, AccountDidNotDeserialize);
  TRY(check_signer(input, 2));
  TRY(check_system(input, 3));
  TRY(init_zone(input, &polygon_id));

  Account *zone = input->accounts[0], *authority = input->accounts[2];
  Seeds seeds;
  authority_seeds(&seeds);
  TRY(check_seeds(input, input->accounts[1], &seeds));
  REQUIRE(same(&authority->key, &trusted), Unauthorized);
  REQUIRE(authority->writable, ConstraintMut);
  REQUIRE(8 + 8 + 4 + polygon_id.length + sizeof(Key) + ring_length <= zone->length, AccountDidNotSerialize);
  u8 *at = put_number(put_number(zone->data, ZONE_KIND, 8), zone_id, 8);
  at = put(put_number(at, polygon_id.length, 4), polygon_id.start, polygon_id.length);
  put(put(at, &trusted, sizeof(Key)), ring, ring_length);
  return 0;
}

INLINE u64 delete_no_fly_zone(const Input *input, Reader *arguments) {
  Slice polygon_id;
  Key owner;
  take_string(arguments, &polygon_id);
  REQUIRE(!arguments->bad, InstructionDidNotDeserialize);
  TRY(load_zone(input, &owner));
  TRY(check_signer(input, 1));

  Account *zone = input->accounts[0], *signer = input->accounts[1];
  Seeds seeds;
  zone_seeds(&seeds, &polygon_id);
  TRY(check_seeds(input, zone, &seeds));
  REQUIRE(zone->writable, ConstraintMut);
  REQUIRE(same(&owner, &signer->key), ConstraintHasOne);
  close_account(zone, signer);
  return 0;
}

INLINE u64 set_authority(const Input *input, Reader *arguments) {
  Key proposed;
  take_key(arguments, &proposed);
  REQUIRE(!arguments->bad, InstructionDidNotDeserialize);
  TRY(check_signer(input, 1));
  TRY(check_system(input, 2));

  Account *record = input->accounts[0], *owner = input->accounts[1];
  Seeds seeds;
  authority_seeds(&seeds);
  TRY(check_seeds(input, record, &seeds));
  TRY(init(input, record, owner, input->accounts[2], &seeds, AUTHORITY_SPACE));
  REQUIRE(owner->writable, ConstraintMut);
  REQUIRE(is_admin(&owner->key), Unauthorized);
  REQUIRE(is_admin(&proposed), InstructionMissing);
  put(put_number(record->data, AUTHORITY_KIND, 8), &proposed, sizeof(Key));
  return 0;
}

u64 entrypoint(u8 *serialized) {
  Input input;
  read_input(serialized, &input);
  Reader arguments = {input.data.start, input.data.length, 0};
  switch (take_number(&arguments, 8)) {
  case BYTES(0x49fa27030e6d25f2): return create_drone_log(&input, &arguments);
  case BYTES(0x32f4a91299c34ac2): return create_no_fly_zone(&input, &arguments);
  case BYTES(0x75bff582f70c6ee1): return delete_no_fly_zone(&input, &arguments);
  case BYTES(0x85fa25156ea31a79): return set_authority(&input, &arguments);
  default: return InstructionFallbackNotFound;
  }
}
