/* Every operation but the writes. */
#include "mac/reader/operation.h"

#include "mac/reader/pace.h"
#include <stdarg.h>
#include <stdio.h>

enum {
    WORD = 16,
    OUTCOME_BITS = 256 * WORD,
    OPEN_PIECE_WORDS = 128, /* of a bank whose size is not known; it divides the usual sizes */
    LOCKS_OF_USER = 0x00C03,
    RANGE_TOGGLED = 1,
    RANGE_REDUCED = 2,
};

gen2_step gen2_outcome_fail(gen2_outcome *outcome, gen2_step step, gen2_cause cause,
                            const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(outcome->reason, sizeof outcome->reason, format, arguments);
    va_end(arguments);
    outcome->cause = cause;
    return step;
}

/* Read, clause 6.3.2.12.3.2. A count of 0 makes a tag send all it has, which of user memory can be
 * more than a frame holds. So that is read in pieces, and only the last has no count. Tags in a
 * field are mostly alike, so after one whose bank made a single piece, the next is asked for all.
 */

static bool is_whole_user_bank(const gen2_access *access)
{
    return !access->words && access->bank == GEN2_BANK_USER;
}

static uint32_t read_count(const gen2_accessor *accessor)
{
    const gen2_access *access = &accessor->tag.access;
    const gen2_access_progress *progress = &accessor->tag.progress;
    bool at_last_piece = progress->at_last_piece || accessor->tag.expects_short_bank;
    if (!access->words && (access->bank != GEN2_BANK_USER || at_last_piece))
        return 0;
    uint32_t count = gen2_pace_longest_piece(&accessor->pace, accessor->pace.tag_bit_s);
    uint32_t left = access->words - progress->done;
    if (!access->words || access->words > GEN2_LONGEST_COUNT)
        count = count < OPEN_PIECE_WORDS ? count : OPEN_PIECE_WORDS;
    count = count >> progress->setbacks ? count >> progress->setbacks : 1;
    return access->words && left < count ? left : count;
}

static void give_words_read(const gen2_access_tag *tag, gen2_outcome *outcome)
{
    outcome->data = tag->progress.data;
    outcome->word_offset =
        tag->access.word_offset + tag->progress.done - outcome->data.length / WORD;
}

static bool read_next(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome)
{
    const gen2_access_tag *tag = &accessor->tag;
    if (tag->progress.complete)
        give_words_read(tag, outcome);
    *command = (gen2_command){.type = GEN2_FRAME_READ,
                              .bank = tag->access.bank,
                              .pointer = tag->access.word_offset + tag->progress.done,
                              .count = read_count(accessor)};
    return !tag->progress.complete;
}

static gen2_step read_answered(gen2_accessor *accessor, const gen2_reply *reply,
                               gen2_outcome *outcome)
{
    gen2_access_progress *progress = &accessor->tag.progress;
    bool was_open = !read_count(accessor);
    if (is_whole_user_bank(&accessor->tag.access))
        accessor->last_bank_was_short =
            was_open && !progress->done && reply->data.length < OPEN_PIECE_WORDS * WORD;
    outcome->more =
        progress->data.length && progress->data.length + reply->data.length > OUTCOME_BITS;
    if (outcome->more) {
        give_words_read(&accessor->tag, outcome);
        outcome->ok = true;
        progress->data.length = 0;
    }
    gen2_bits_append_range(&progress->data, &reply->data, 0, reply->data.length);
    progress->done += reply->data.length / WORD;
    progress->complete = was_open || progress->done == accessor->tag.access.words ||
                         progress->done >= GEN2_LONGEST_READ_WORDS;
    return outcome->more ? GEN2_STEP_REPORT : GEN2_STEP_SEND;
}

static bool read_adapt(gen2_accessor *accessor, gen2_tag_error error)
{
    const gen2_access *access = &accessor->tag.access;
    gen2_access_progress *progress = &accessor->tag.progress;
    uint32_t count = read_count(accessor);
    if (is_whole_user_bank(access) && accessor->tag.expects_short_bank) {
        accessor->tag.expects_short_bank = false;
        return true;
    }
    if (error == GEN2_TAG_NO_ERROR) { /* shorter replies come through more noise */
        if (count == 1 || (!access->words && access->bank != GEN2_BANK_USER))
            return false;
        progress->at_last_piece = false;
        progress->setbacks++;
        return progress->setbacks < WORD / 2;
    }
    if (access->words)
        return false;
    progress->at_last_piece = true;
    progress->complete = !count && progress->done && error == GEN2_TAG_MEMORY_OVERRUN;
    return count || progress->complete;
}

/* The operations that are one command. */

static gen2_step once_answered(gen2_accessor *accessor, const gen2_reply *reply,
                               gen2_outcome *outcome)
{
    (void)outcome;
    accessor->tag.progress.data = reply->data;
    accessor->tag.progress.done = accessor->tag.progress.sent;
    accessor->tag.progress.complete = true;
    return GEN2_STEP_SEND;
}

/* A temporary lock leaves the permanent bit alone: clearing a set one is an error. */
uint32_t gen2_lock_payload(gen2_lock_target target, gen2_lock_state state)
{
    return ((2U | (state & 1U)) << GEN2_LOCK_ACTION_BITS | state) << 2 * (GEN2_LOCK_USER - target);
}

uint32_t gen2_access_lock_payload(const gen2_access *access)
{
    return access->lock_payload ? access->lock_payload
                                : gen2_lock_payload(access->lock_target, access->lock_state);
}

/* Clause 6.3.2.12.3.5. */
static bool lock_next(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome)
{
    (void)outcome;
    uint32_t payload = gen2_access_lock_payload(&accessor->tag.access);
    *command = (gen2_command){.type = GEN2_FRAME_LOCK,
                              .mask = payload >> GEN2_LOCK_ACTION_BITS,
                              .action = payload & ((1U << GEN2_LOCK_ACTION_BITS) - 1)};
    return !accessor->tag.progress.complete;
}

/* To lock every bank is to lock those that the tag has. */
static bool lock_adapt(gen2_accessor *accessor, gen2_tag_error error)
{
    uint32_t *payload = &accessor->tag.access.lock_payload;
    bool of_user_and_more =
        (*payload & LOCKS_OF_USER) && (*payload & ~LOCKS_OF_USER) >> GEN2_LOCK_ACTION_BITS;
    if (error != GEN2_TAG_MEMORY_OVERRUN || !of_user_and_more)
        return false;
    *payload &= ~LOCKS_OF_USER;
    return true;
}

/* Clause 6.3.2.12.3.4. The accessor sends the halves of the password. */
static bool kill_next(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome)
{
    (void)outcome;
    *command = (gen2_command){.type = GEN2_FRAME_KILL, .word = accessor->tag.access.kill_password};
    return !accessor->tag.progress.complete;
}

/* Clause 6.3.2.12.3.16. */
static bool untraceable_next(const gen2_accessor *accessor, gen2_command *command,
                             gen2_outcome *outcome)
{
    (void)outcome;
    const gen2_access *access = &accessor->tag.access;
    *command = (gen2_command){.type = GEN2_FRAME_UNTRACEABLE,
                              .u = access->assert_u,
                              .new_length = access->epc_words,
                              .hide_epc = access->hide_epc,
                              .hide_tid = access->tid_hiding,
                              .hide_user = access->hide_user,
                              .range = access->toggle_range   ? RANGE_TOGGLED
                                       : access->reduce_range ? RANGE_REDUCED
                                                              : 0};
    return !accessor->tag.progress.complete;
}

/* Clause 6.3.2.12.3.9. The command covers blocks in whole sixteens. */
static bool permalock_next(const gen2_accessor *accessor, gen2_command *command,
                           gen2_outcome *outcome)
{
    const gen2_access *access = &accessor->tag.access;
    uint32_t skipped = access->word_offset % WORD, end = skipped + access->words;
    *command = (gen2_command){.type = GEN2_FRAME_BLOCK_PERMALOCK,
                              .permalock = access->operation == GEN2_BLOCK_PERMALOCK,
                              .bank = GEN2_BANK_USER,
                              .pointer = access->word_offset / WORD,
                              .count = (end + WORD - 1) / WORD};
    for (uint32_t i = 0; command->permalock && i < command->count * WORD; i++)
        gen2_bits_append(&command->payload, i >= skipped && i < end, 1);
    gen2_bits_append_range(&outcome->data, &accessor->tag.progress.data, skipped, access->words);
    outcome->data_kind = GEN2_DATA_BITS;
    return !accessor->tag.progress.complete;
}

static bool send_next(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome)
{
    const gen2_access_tag *tag = &accessor->tag;
    *command = (gen2_command){.payload = tag->access.data, .framing = tag->access.framing};
    outcome->data = tag->progress.data;
    bool framed = tag->access.framing.add_handle && !tag->access.framing.reply_lacks_crc &&
                  tag->access.framing.reply != GEN2_REPLY_IN_PROCESS &&
                  outcome->data.length > GEN2_TRAILER_BITS && !gen2_bits_get(&outcome->data, 0, 1);
    outcome->data_kind = framed ? GEN2_DATA_FRAMED_REPLY : GEN2_DATA_BITS;
    return !tag->progress.complete;
}

/* ReadBuffer, clause 6.3.2.12.3.15: first the length word, then the response that it counts. */
static bool challenge_next(const gen2_accessor *accessor, gen2_command *command,
                           gen2_outcome *outcome)
{
    const gen2_access_progress *progress = &accessor->tag.progress;
    *command = (gen2_command){.type = GEN2_FRAME_READ_BUFFER,
                              .pointer = progress->prepared,
                              .count = progress->prepared ? progress->response_bits : WORD};
    outcome->data = progress->data;
    return !progress->complete;
}

static gen2_step challenge_answered(gen2_accessor *accessor, const gen2_reply *reply,
                                    gen2_outcome *outcome)
{
    gen2_access_progress *progress = &accessor->tag.progress;
    if (progress->prepared)
        return once_answered(accessor, reply, outcome);
    progress->prepared = true;
    progress->response_bits = gen2_bits_get(&reply->data, 0, WORD - 1);
    progress->complete = !progress->response_bits;
    if (progress->response_bits > GEN2_LONGEST_MESSAGE_BITS)
        return gen2_outcome_fail(outcome, GEN2_STEP_DONE, GEN2_CAUSE_OTHER,
                                 "the response has %u bits, too many for one reply",
                                 progress->response_bits);
    return GEN2_STEP_SEND;
}

#define WRITING gen2_write_next, gen2_write_answered, gen2_write_adapt

static const gen2_operation_kind KINDS[] = {
    [GEN2_READ] = {"read", false, read_next, read_answered, read_adapt},
    [GEN2_WRITE] = {"write", true, WRITING},
    [GEN2_BLOCK_WRITE] = {"write", true, WRITING},
    [GEN2_BLOCK_ERASE] = {"erase", true, WRITING},
    [GEN2_SET_EPC] = {"write", true, WRITING},
    [GEN2_LOCK] = {"lock", true, lock_next, once_answered, lock_adapt},
    [GEN2_KILL] = {"kill", true, kill_next, once_answered, NULL},
    [GEN2_UNTRACEABLE] = {"untraceable", true, untraceable_next, once_answered, NULL},
    [GEN2_BLOCK_PERMALOCK] = {"permalock", true, permalock_next, once_answered, NULL},
    [GEN2_READ_PERMALOCKS] = {"permalocks", false, permalock_next, once_answered, NULL},
    [GEN2_CHALLENGE] = {"challenge", false, challenge_next, challenge_answered, NULL},
    [GEN2_SEND] = {"send", true, send_next, once_answered, NULL},
};

const gen2_operation_kind *gen2_operation_kind_of(const gen2_access *access)
{
    return &KINDS[access->operation];
}
