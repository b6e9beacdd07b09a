#include "files/scenario/tag_json.h"
#include "blocks/tag/provision.h"
#include "files/scenario/tag_json_chip.h"
#include "mac/codec/epc.h"
#include "mac/codec/long_hex.h"
#include "util/error.h"

#include <gen2/suite.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    WORD = 16,
    WORD_DIGITS = 4,
    LONGEST_USER_WORDS = 32768,
    PC_SETTABLE = GEN2_PC_T | 0xFF
};

static const char *const lock_targets[] = {"kill_password", "access_password", "epc", "tid",
                                           "user"};
static const char *const lock_states[] = {"unlocked", "permanently_unlocked", "locked",
                                          "permanently_locked", NULL};
static const char *const tid_hiding[] = {"none", "serial", "all", NULL};

static unsigned epc_length(const gen2_tag_memory *memory)
{
    return memory->pc >> GEN2_PC_LENGTH_SHIFT;
}

static unsigned without_trailing_zeros(const uint16_t *words, unsigned count)
{
    while (count && !words[count - 1])
        count--;
    return count;
}

/* Fills all `max` words, with zeros after those given. `count` may be NULL. */
static bool read_words(gen2_keys *keys, const char *key, unsigned min, unsigned max,
                       uint16_t *words, uint16_t *count)
{
    gen2_bits bits;
    if (!gen2_keys_hex(keys, key, WORD, min, max, &bits))
        return false;
    for (size_t i = 0; i < max; i++)
        words[i] = (uint16_t)gen2_bits_get(&bits, i * WORD, WORD);
    if (count)
        *count = bits.length / WORD;
    return true;
}

/* A bank grows to hold the words given for it, unless its size is given too. */
static void read_size(gen2_keys *keys, const char *key, unsigned max, unsigned needed,
                      uint16_t *size)
{
    unsigned words = *size > needed ? *size : needed;
    if (gen2_keys_count(keys, key, max, &words) && words < needed)
        gen2_keys_fail(keys, key, "is %u, but the bank's contents need %u words", words, needed);
    *size = (uint16_t)words;
}

/* Only a URI has a dot. */
static void replace_uri(gen2_keys *keys)
{
    const char *text = json_string_value(json_object_get(keys->object, "epc"));
    if (!text || !strchr(text, '.'))
        return;
    gen2_bits epc;
    gen2_error error;
    if (gen2_epc_parse(text, &epc, &error)) {
        gen2_keys_fail(keys, "epc", "%s", error.message);
        return;
    }
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&epc, hex);
    json_object_set_new(keys->object, "epc", json_string(hex));
}

static void read_epc_bank(gen2_keys *keys, gen2_tag_memory *memory)
{
    replace_uri(keys);
    uint16_t length = (uint16_t)epc_length(memory), pc = memory->pc;
    read_words(keys, "epc", 0, GEN2_MAX_EPC_WORDS, memory->epc, &length);
    read_words(keys, "after_epc", 0, GEN2_MAX_EPC_WORDS - length, memory->epc + length, NULL);
    if (read_words(keys, "pc", 1, 1, &pc, NULL) && pc >> GEN2_PC_LENGTH_SHIFT != length)
        gen2_keys_fail(keys, "pc", "gives a length of %d words, but the EPC has %d",
                       pc >> GEN2_PC_LENGTH_SHIFT, length);
    memory->pc = (uint16_t)(length << GEN2_PC_LENGTH_SHIFT | (pc & PC_SETTABLE));

    unsigned used = without_trailing_zeros(memory->epc, GEN2_MAX_EPC_WORDS);
    read_size(keys, "epc_words", GEN2_MAX_EPC_WORDS, used > length ? used : length,
              &memory->epc_words);
    read_words(keys, "xpc", 0, GEN2_COUNT(memory->xpc), memory->xpc, &memory->xpc_words);
    if (length > gen2_tag_memory_longest_epc(memory))
        gen2_keys_fail(keys, "epc", "may have at most %u words in a tag with an XPC",
                       gen2_tag_memory_longest_epc(memory));
}

/* Returns how many words the text has. */
static unsigned parse_user(gen2_keys *keys, const char *text, uint16_t *words)
{
    unsigned count = 0;
    while (*text && !keys->failed) {
        gen2_bits piece;
        gen2_error cause;
        if (gen2_long_hex_next(&text, count, &piece, &cause))
            gen2_keys_fail(keys, "user", "%s", cause.message);
        else if (piece.length % WORD || count + piece.length / WORD > LONGEST_USER_WORDS)
            gen2_keys_fail(keys, "user",
                           "must have a multiple of 4 hex digits, and at most %d words",
                           LONGEST_USER_WORDS);
        for (size_t at = 0; !keys->failed && at < piece.length; at += WORD)
            words[count++] = (uint16_t)gen2_bits_get(&piece, at, WORD);
    }
    return count;
}

/* All of user memory in one piece, which the caller frees, with room for so many words more. */
static uint16_t *copy_user(const gen2_tag_memory *memory, size_t spare)
{
    uint16_t *words = calloc(spare + memory->user_words + 1, sizeof *words);
    for (unsigned i = 0; words && i < memory->user_words; i++)
        words[i] =
            i < GEN2_MAX_USER_WORDS ? memory->user[i] : memory->more_user[i - GEN2_MAX_USER_WORDS];
    return words;
}

static void read_user(gen2_keys *keys, gen2_tag_memory *memory)
{
    const char *text = gen2_keys_text(keys, "user");
    uint16_t *words = copy_user(memory, text ? strlen(text) / WORD_DIGITS : 0);
    unsigned used = !words ? 0
                    : text ? parse_user(keys, text, words)
                           : without_trailing_zeros(words, memory->user_words);
    read_size(keys, "user_words", LONGEST_USER_WORDS, used, &memory->user_words);
    if (!gen2_provision_user(memory, words, used) || !words)
        gen2_keys_fail(keys, "user", "does not fit in memory");
    free(words);
}

static void read_locks(gen2_keys *keys, gen2_tag_memory *memory)
{
    gen2_keys locks = gen2_keys_child(keys, "locks");
    for (unsigned target = 0, state; target < GEN2_COUNT(lock_targets); target++)
        if (gen2_keys_choice(&locks, lock_targets[target], lock_states, &state))
            gen2_tag_memory_set_lock(memory, (gen2_lock_target)target, (gen2_lock_state)state);
    gen2_keys_close(&locks);
}

static void read_suite(gen2_keys *keys, gen2_tag_memory *memory)
{
    const char *name = gen2_keys_text(keys, "suite");
    gen2_bits secret;
    bool has_secret = gen2_keys_hex(keys, "secret", 8, 0, sizeof memory->secret.bytes, &secret);
    if (!name && !has_secret)
        return;
    const gen2_suite *suite = gen2_suite_find(name);
    if (!name || !has_secret) {
        gen2_keys_fail(keys, name ? "suite" : "secret", "needs \"%s\" beside it",
                       name ? "secret" : "suite");
        return;
    }
    if (!suite) {
        gen2_keys_fail(keys, "suite", "must be one of: paper, aes, ascon");
        return;
    }
    /* A TID that is given stays as it is. */
    if (gen2_keys_value(keys, "tid"))
        memory->suite = suite->tag;
    else
        gen2_tag_memory_set_suite(memory, suite->tag);
    memory->secret = (gen2_secret){.length = (uint8_t)(secret.length / 8)};
    memcpy(memory->secret.bytes, secret.bytes, memory->secret.length);
    gen2_secret trial = memory->secret;
    const char *flaw = suite->backend->normalize ? suite->backend->normalize(&trial) : NULL;
    if (flaw)
        gen2_keys_fail(keys, "secret", "does not fit the %s suite: %s", suite->name, flaw);
}

void gen2_tag_json_read(gen2_keys *keys, gen2_tag_memory *memory)
{
    read_epc_bank(keys, memory);
    read_words(keys, "tid", 0, GEN2_MAX_TID_WORDS, memory->tid, &memory->tid_words);
    read_user(keys, memory);
    read_words(keys, "kill_password", 2, 2, memory->passwords, NULL);
    read_words(keys, "access_password", 2, 2, memory->passwords + 2, NULL);
    read_locks(keys, memory);
    read_words(keys, "permalocks", 0, GEN2_COUNT(memory->permalocks), memory->permalocks, NULL);
    gen2_chip_json_read(keys, &memory->chip);

    unsigned hide_tid;
    gen2_keys_flag(keys, "killed", &memory->killed);
    gen2_keys_flag(keys, "hide_epc", &memory->hide_epc);
    if (gen2_keys_choice(keys, "hide_tid", tid_hiding, &hide_tid))
        memory->hide_tid = (uint8_t)hide_tid;
    gen2_keys_flag(keys, "hide_user", &memory->hide_user);
    gen2_keys_flag(keys, "reduced_range", &memory->reduced_range);
    gen2_keys_flag(keys, "private", &memory->is_private);
    read_suite(keys, memory);
}

/* Collects whether memory ran out, to be checked once. */
typedef struct writer {
    json_t *object;
    bool failed;
} writer;

static void put(writer *out, const char *key, json_t *value)
{
    out->failed |= json_object_set_new(out->object, key, value) != 0;
}

static void put_hex(writer *out, const char *key, const gen2_bits *bits)
{
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(bits, hex);
    put(out, key, json_string(hex));
}

static void put_words(writer *out, const char *key, const uint16_t *words, unsigned count)
{
    char *hex = calloc(count + 1, WORD_DIGITS);
    for (size_t i = 0; hex && i < count; i++)
        snprintf(hex + i * WORD_DIGITS, WORD_DIGITS + 1, "%04X", words[i]);
    put(out, key, json_string(hex));
    free(hex);
}

static void put_unless_zero(writer *out, const char *key, const uint16_t *words, unsigned count,
                            bool trim)
{
    unsigned used = without_trailing_zeros(words, count);
    if (used)
        put_words(out, key, words, trim ? used : count);
}

static void put_flag(writer *out, const char *key, bool value)
{
    if (value)
        put(out, key, json_true());
}

static void put_banks(writer *out, const gen2_tag_memory *memory, const gen2_tag_memory *fresh)
{
    unsigned length = epc_length(memory);
    put_words(out, "epc", memory->epc, length);
    put_unless_zero(out, "after_epc", memory->epc + length, GEN2_MAX_EPC_WORDS - length, true);
    if (memory->pc & PC_SETTABLE)
        put_words(out, "pc", &memory->pc, 1);
    if (memory->epc_words != fresh->epc_words)
        put(out, "epc_words", json_integer(memory->epc_words));
    if (memory->xpc_words)
        put_words(out, "xpc", memory->xpc, memory->xpc_words);
    put_words(out, "tid", memory->tid, memory->tid_words);
    uint16_t *user = copy_user(memory, 0);
    out->failed |= !user;
    put_unless_zero(out, "user", user, user ? memory->user_words : 0, true);
    free(user);
    if (memory->user_words != fresh->user_words)
        put(out, "user_words", json_integer(memory->user_words));
    put_unless_zero(out, "kill_password", memory->passwords, 2, false);
    put_unless_zero(out, "access_password", memory->passwords + 2, 2, false);
}

static void put_locks(writer *out, const gen2_tag_memory *memory)
{
    writer locks = {json_object(), false};
    for (unsigned target = 0; target < GEN2_COUNT(lock_targets); target++) {
        gen2_lock_state state = gen2_tag_memory_lock_state(memory, (gen2_lock_target)target);
        put(&locks, lock_targets[target], json_string(lock_states[state]));
    }
    put(out, "locks", locks.object);
    out->failed |= locks.failed;
}

static void put_suite(writer *out, const char *name, const gen2_secret *secret)
{
    gen2_bits bits = {.length = (uint16_t)(secret->length * 8)};
    memcpy(bits.bytes, secret->bytes, secret->length);
    put(out, "suite", json_string(name));
    put_hex(out, "secret", &bits);
}

gen2_status gen2_tag_json_write(json_t *object, const gen2_tag_memory *memory, gen2_error *error)
{
    const char *suite = gen2_suite_name(memory->suite);
    if (memory->suite && !suite)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot save a tag whose suite is not built in");
    gen2_tag_memory fresh;
    gen2_tag_memory_init(&fresh, &(gen2_bits){0}, 0);

    writer out = {object, false};
    put_banks(&out, memory, &fresh);
    if (memory->locks != fresh.locks)
        put_locks(&out, memory);
    put_unless_zero(&out, "permalocks", memory->permalocks, GEN2_COUNT(memory->permalocks), true);
    out.failed |= !gen2_chip_json_write(object, &memory->chip);
    put_flag(&out, "killed", memory->killed);
    put_flag(&out, "hide_epc", memory->hide_epc);
    if (memory->hide_tid != GEN2_TID_SHOWN)
        put(&out, "hide_tid", json_string(tid_hiding[memory->hide_tid]));
    put_flag(&out, "hide_user", memory->hide_user);
    put_flag(&out, "reduced_range", memory->reduced_range);
    put_flag(&out, "private", memory->is_private);
    if (suite)
        put_suite(&out, suite, &memory->secret);
    return out.failed ? GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory for a tag") : GEN2_OK;
}
