#include "mac/reader/accessor.h"

#include "util/error.h"
#include <stdarg.h>
#include <stdio.h>

enum {
    MAX_WORDS = 255,
    MAX_RESENDS = 3,
    PC_WORD = 1,
    EPC_WORD = 2,
    ACCESS_PASSWORD_WORD = 2,
    PC_LENGTH_SHIFT = 11,
    PC_COMPUTED_BITS = 0x0600, /* UMI and XI, which a tag sets for itself */
    RANGE_REDUCED = 2,
};

static const struct {
    const char *name;
    gen2_frame_type command;
} OPERATIONS[] = {
    [GEN2_READ] = {"read", GEN2_FRAME_READ},
    [GEN2_WRITE] = {"write", GEN2_FRAME_WRITE},
    [GEN2_BLOCK_WRITE] = {"write", GEN2_FRAME_BLOCK_WRITE},
    [GEN2_BLOCK_ERASE] = {"erase", GEN2_FRAME_BLOCK_ERASE},
    [GEN2_LOCK] = {"lock", GEN2_FRAME_LOCK},
    [GEN2_KILL] = {"kill", GEN2_FRAME_KILL},
    [GEN2_UNTRACEABLE] = {"untraceable", GEN2_FRAME_UNTRACEABLE},
};

static bool writes_data(const gen2_access *access)
{
    return access->operation == GEN2_WRITE || access->operation == GEN2_BLOCK_WRITE;
}

static const char *fault_in(const gen2_access *access)
{
    if ((size_t)access->operation >= GEN2_COUNT(OPERATIONS))
        return "no such operation";
    if ((unsigned)access->bank > GEN2_BANK_USER || (unsigned)access->lock_target > GEN2_LOCK_USER ||
        (unsigned)access->lock_state > GEN2_PERMANENTLY_LOCKED ||
        (unsigned)access->tid_hiding > GEN2_HIDE_TID)
        return "no such bank, lock or way of hiding the TID";
    if (access->words > MAX_WORDS || (access->operation == GEN2_BLOCK_ERASE && !access->words))
        return "one operation covers 1 to 255 words";
    if (access->word_offset > UINT32_MAX - MAX_WORDS)
        return "the word offset is past any tag's memory";
    unsigned length = access->data.length;
    if (writes_data(access) && (!length || length % 16 || length / 16 > MAX_WORDS))
        return "the data must be 1 to 255 whole words, of 4 hex digits each";
    if (access->operation == GEN2_KILL && !access->kill_password)
        return "no tag can be killed with a kill password of 0; write one first";
    if (access->epc_words > 31)
        return "an EPC has at most 31 words";
    return NULL;
}

gen2_status gen2_accessor_init(gen2_accessor *accessor, const gen2_access *access,
                               gen2_error *error)
{
    const char *fault = fault_in(access);
    if (fault)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", fault);
    *accessor = (gen2_accessor){.access = *access};
    if (writes_data(access))
        accessor->access.words = access->data.length / 16U;
    else
        accessor->access.data.length = 0;
    return GEN2_OK;
}

static void enter(gen2_accessor *accessor, gen2_access_stage stage)
{
    accessor->stage = stage;
    accessor->part = 0;
}

/* A long write outlasts a dwell, so it goes on from where the last visit left it. */
static void enter_operation(gen2_accessor *accessor)
{
    unsigned written = accessor->words_written ? *accessor->words_written : 0;
    bool all_written = written && written == accessor->access.words;
    enter(accessor, all_written ? GEN2_STAGE_VERIFICATION : GEN2_STAGE_OPERATION);
    accessor->part = all_written ? 0 : written;
}

static void begin(void *self, const gen2_bits *epc)
{
    (void)epc;
    gen2_accessor *accessor = self;
    enter(accessor, accessor->access.access_password ? GEN2_STAGE_PASSWORD : GEN2_STAGE_OPERATION);
    accessor->sent = GEN2_FRAME_UNKNOWN;
    accessor->resends = 0;
    accessor->words_written = NULL;
}

static void resume(void *self, uint16_t *progress)
{
    gen2_accessor *accessor = self;
    accessor->words_written = progress;
    if (accessor->stage == GEN2_STAGE_OPERATION)
        enter_operation(accessor);
}

static gen2_frame_type stage_command(const gen2_accessor *accessor)
{
    if (accessor->stage == GEN2_STAGE_OPERATION)
        return OPERATIONS[accessor->access.operation].command;
    return accessor->stage == GEN2_STAGE_PASSWORD ? GEN2_FRAME_ACCESS : GEN2_FRAME_READ;
}

static bool carries_password(gen2_frame_type type)
{
    return type == GEN2_FRAME_ACCESS || type == GEN2_FRAME_KILL;
}

/* An erase has no data, which reads as zeros. */
static uint32_t word_to_write(const gen2_access *access, uint32_t word)
{
    return gen2_bits_get(&access->data, 16 * (size_t)(word - access->word_offset), 16);
}

/* The word that the present command sends under a cover code. */
static uint32_t covered_word(const gen2_accessor *accessor, gen2_frame_type type)
{
    const gen2_access *access = &accessor->access;
    if (type == GEN2_FRAME_WRITE)
        return gen2_bits_get(&access->data, 16 * (size_t)accessor->part, 16);
    /* An earlier visit may have replaced this half of the access password. */
    uint32_t word = ACCESS_PASSWORD_WORD + accessor->part;
    if (type == GEN2_FRAME_ACCESS && access->bank == GEN2_BANK_RESERVED &&
        accessor->words_written && word >= access->word_offset &&
        word - access->word_offset < *accessor->words_written)
        return word_to_write(access, word);
    uint32_t password = type == GEN2_FRAME_KILL ? access->kill_password : access->access_password;
    return accessor->part ? password & 0xFFFF : password >> 16;
}

/* Fills in every field that the present command might have; the codec takes those it does. */
static gen2_step send(gen2_accessor *accessor, const gen2_reply *cover, gen2_command *command)
{
    const gen2_access *access = &accessor->access;
    gen2_frame_type type = stage_command(accessor);
    bool covered = type == GEN2_FRAME_WRITE || carries_password(type);
    command->type = accessor->sent = covered && !cover ? GEN2_FRAME_REQ_RN : type;
    if (cover)
        command->word = covered_word(accessor, type) ^ cover->handle;

    command->bank = access->bank;
    command->pointer = access->word_offset + (type == GEN2_FRAME_WRITE ? accessor->part : 0);
    command->count = access->words;
    if (type == GEN2_FRAME_BLOCK_WRITE)
        command->payload = access->data;

    /* A temporary lock leaves the permanent bit alone: clearing a set one is an error. */
    unsigned shift = 2 * (GEN2_LOCK_USER - access->lock_target);
    command->mask = (2U | (access->lock_state & 1U)) << shift;
    command->action = (unsigned)access->lock_state << shift;

    command->new_length = access->epc_words;
    command->hide_epc = access->hide_epc;
    command->hide_tid = access->tid_hiding;
    command->hide_user = access->hide_user;
    command->range = access->reduce_range ? RANGE_REDUCED : 0;
    return GEN2_STEP_SEND;
}

__attribute__((format(printf, 3, 4))) static gen2_step fail(gen2_outcome *outcome, gen2_step step,
                                                            const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(outcome->reason, sizeof outcome->reason, format, arguments);
    va_end(arguments);
    return step;
}

static gen2_step succeed(gen2_outcome *outcome)
{
    outcome->ok = true;
    return GEN2_STEP_DONE;
}

static gen2_step after_silence(gen2_accessor *accessor, gen2_command *command,
                               gen2_outcome *outcome)
{
    gen2_frame_type sent = accessor->sent;
    /* After silence nobody knows which half the tag awaits, so the sequence starts afresh. */
    if (sent == GEN2_FRAME_ACCESS)
        return fail(outcome, GEN2_STEP_RETRY, "no reply to Access: the access password is wrong");
    if (sent == GEN2_FRAME_KILL)
        return fail(outcome, GEN2_STEP_RETRY,
                    "no reply to Kill: the kill password is wrong, or the reply was lost");
    if (accessor->resends++ < MAX_RESENDS)
        return send(accessor, NULL, command);
    bool needs_secured = sent == GEN2_FRAME_LOCK || sent == GEN2_FRAME_UNTRACEABLE;
    return fail(outcome, GEN2_STEP_RETRY, "no reply to %s%s", gen2_frame_type_name(sent),
                needs_secured && !accessor->access.access_password
                    ? ": the tag may need its access password"
                    : "");
}

static gen2_step after_error(const gen2_accessor *accessor, const gen2_reply *reply,
                             gen2_outcome *outcome)
{
    const char *name = gen2_tag_error_name(reply->error_code);
    if (accessor->stage == GEN2_STAGE_VERIFICATION)
        return fail(outcome, GEN2_STEP_DONE, "written, but reading back gave: %s", name);
    if (accessor->sent == GEN2_FRAME_WRITE && accessor->part)
        return fail(outcome, GEN2_STEP_DONE, "%s, after %u of %u words were written", name,
                    accessor->part, accessor->access.words);
    return fail(outcome, GEN2_STEP_DONE, "%s", name);
}

static gen2_step verify(const gen2_access *access, const gen2_bits *found, gen2_outcome *outcome)
{
    outcome->data = *found;
    for (uint32_t i = 0; i < access->words; i++) {
        uint32_t wanted = gen2_bits_get(&access->data, 16 * (size_t)i, 16);
        uint32_t actual = gen2_bits_get(found, 16 * (size_t)i, 16);
        bool is_pc = access->bank == GEN2_BANK_EPC && access->word_offset + i == PC_WORD;
        if ((wanted ^ actual) & ~(is_pc ? PC_COMPUTED_BITS : 0U))
            return fail(outcome, GEN2_STEP_DONE, "word %u reads back as %04X, not %04X",
                        access->word_offset + i, actual, wanted);
    }
    return succeed(outcome);
}

static gen2_step after_success(gen2_accessor *accessor, const gen2_reply *reply,
                               gen2_command *command, gen2_outcome *outcome)
{
    const gen2_access *access = &accessor->access;
    gen2_frame_type sent = accessor->sent;
    unsigned parts = sent == GEN2_FRAME_WRITE ? access->words : carries_password(sent) ? 2 : 1;
    accessor->resends = 0;
    accessor->part++;
    if (accessor->words_written && (sent == GEN2_FRAME_WRITE || sent == GEN2_FRAME_BLOCK_WRITE))
        *accessor->words_written =
            (uint16_t)(sent == GEN2_FRAME_WRITE ? accessor->part : access->words);
    if (accessor->part < parts)
        return send(accessor, NULL, command);
    if (accessor->stage == GEN2_STAGE_VERIFICATION)
        return verify(access, &reply->data, outcome);
    if (accessor->stage == GEN2_STAGE_PASSWORD) {
        enter_operation(accessor);
    } else if (writes_data(access) || access->operation == GEN2_BLOCK_ERASE) {
        enter(accessor, GEN2_STAGE_VERIFICATION);
    } else {
        outcome->data = reply->data;
        return succeed(outcome);
    }
    return send(accessor, NULL, command);
}

static gen2_step next(void *self, const gen2_reply *reply, gen2_command *command,
                      gen2_outcome *outcome)
{
    gen2_accessor *accessor = self;
    outcome->operation = OPERATIONS[accessor->access.operation].name;
    if (accessor->sent == GEN2_FRAME_UNKNOWN)
        return send(accessor, NULL, command);
    if (!reply)
        return after_silence(accessor, command, outcome);
    if (reply->type == GEN2_FRAME_ERROR)
        return after_error(accessor, reply, outcome);
    if (accessor->sent == GEN2_FRAME_REQ_RN)
        return send(accessor, reply, command);
    return after_success(accessor, reply, command, outcome);
}

static bool covers(const gen2_access *access, uint32_t word)
{
    return word >= access->word_offset && word - access->word_offset < access->words;
}

static bool renames(const void *self, const gen2_bits *before, const gen2_bits *after)
{
    const gen2_access *access = &((const gen2_accessor *)self)->access;
    bool writes = writes_data(access) || access->operation == GEN2_BLOCK_ERASE;
    if (!writes || access->bank != GEN2_BANK_EPC)
        return false;
    if (before->length != after->length &&
        !(covers(access, PC_WORD) &&
          after->length / 16U == word_to_write(access, PC_WORD) >> PC_LENGTH_SHIFT))
        return false;
    for (size_t bit = 0; bit < before->length && bit < after->length; bit += 16) {
        uint32_t word = EPC_WORD + (uint32_t)bit / 16, found = gen2_bits_get(after, bit, 16);
        if (found != gen2_bits_get(before, bit, 16) &&
            !(covers(access, word) && found == word_to_write(access, word)))
            return false;
    }
    return true;
}

gen2_procedure gen2_accessor_procedure(gen2_accessor *accessor)
{
    return (gen2_procedure){
        .self = accessor, .begin = begin, .next = next, .resume = resume, .renames = renames};
}
