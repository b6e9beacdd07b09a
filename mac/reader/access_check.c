/* Judges what a user asks for, before anything is sent. */
#include "mac/reader/operation.h"

#include "util/error.h"

enum {
    WORD = 16,
    LOCK_PERMANENT_BITS = 0x155,
};

/* By its command, so that the user's own bits are judged too. */
bool gen2_access_is_irreversible(const gen2_access *access)
{
    gen2_command command = {0};
    if (access->operation == GEN2_SEND)
        gen2_command_decode_wrapped(&access->data, &command);
    uint32_t payload = access->operation == GEN2_LOCK ? gen2_access_lock_payload(access)
                       : command.type == GEN2_FRAME_LOCK
                           ? command.mask << GEN2_LOCK_ACTION_BITS | command.action
                           : 0;
    return access->operation == GEN2_KILL || access->operation == GEN2_BLOCK_PERMALOCK ||
           command.type == GEN2_FRAME_KILL || command.permalock ||
           (payload & payload >> GEN2_LOCK_ACTION_BITS & LOCK_PERMANENT_BITS);
}

static const char *fault_in_send(const gen2_access *access)
{
    const gen2_framing *framing = &access->framing;
    if (!access->data.length || access->data.length > GEN2_MAX_BITS - GEN2_TRAILER_BITS)
        return "a command has 1 to 4304 bits";
    if ((unsigned)framing->reply > GEN2_REPLY_IN_PROCESS || framing->reply_bits > GEN2_MAX_BITS)
        return "a reply is immediate, delayed or in-process, and has at most 4336 bits";
    if (framing->reply == GEN2_REPLY_NEVER && framing->reply_bits)
        return "a command without a reply has no reply length";
    if (framing->reply != GEN2_REPLY_NEVER && framing->reply_lacks_crc && !framing->reply_bits)
        return "a reply without a CRC needs its length given";
    if (!framing->reply_lacks_crc && framing->reply_bits && framing->reply_bits <= WORD)
        return "a reply's length counts its CRC, so one of 16 bits or fewer can have none";
    return NULL;
}

static const char *fault_in_operation(const gen2_access *access)
{
    unsigned length = access->data.length;
    switch (access->operation) {
    case GEN2_READ:
        return access->words > GEN2_LONGEST_READ_WORDS ? "a read covers at most 65535 words" : NULL;
    case GEN2_WRITE:
    case GEN2_BLOCK_WRITE:
        return !length || length % WORD || length / WORD > GEN2_LONGEST_COUNT
                   ? "the data must be 1 to 255 whole words, of 4 hex digits each"
                   : NULL;
    case GEN2_SET_EPC:
        return !length || length % WORD || length / WORD > GEN2_EPC_WORDS
                   ? "an EPC is 1 to 31 whole words, of 4 hex digits each"
                   : NULL;
    case GEN2_BLOCK_ERASE:
        return !access->words || access->words > GEN2_LONGEST_COUNT
                   ? "one erasure covers 1 to 255 words"
                   : NULL;
    case GEN2_BLOCK_PERMALOCK:
    case GEN2_READ_PERMALOCKS:
        return !access->words || access->words > (GEN2_LONGEST_COUNT - 1) * WORD
                   ? "BlockPermalock covers 1 to 4064 blocks"
                   : NULL;
    case GEN2_LOCK:
        return access->lock_payload > GEN2_LOCK_EVERYTHING ? "Lock's payload has 20 bits" : NULL;
    case GEN2_KILL:
        return access->kill_password ? NULL
                                     : "no tag can be killed with a kill password of 0; give the "
                                       "tag's own, or write one first";
    case GEN2_UNTRACEABLE:
        if (access->reduce_range && access->toggle_range)
            return "the range is either reduced for good or toggled for a trial";
        return access->epc_words > GEN2_EPC_WORDS ? "an EPC has at most 31 words" : NULL;
    case GEN2_CHALLENGE:
        return length > GEN2_LONGEST_MESSAGE_BITS ? "a Challenge's message has at most 4095 bits"
                                                  : NULL;
    case GEN2_SEND:
        return fault_in_send(access);
    }
    return "no such operation";
}

static const char *fault_in(const gen2_access *access)
{
    if ((unsigned)access->bank > GEN2_BANK_USER || (unsigned)access->lock_target > GEN2_LOCK_USER ||
        (unsigned)access->lock_state > GEN2_PERMANENTLY_LOCKED ||
        (unsigned)access->tid_hiding > GEN2_HIDE_TID || (unsigned)access->scope > GEN2_EVERY_TAG)
        return "no such bank, lock, scope or way of hiding the TID";
    if (access->word_offset > UINT32_MAX - GEN2_LONGEST_READ_WORDS - GEN2_LONGEST_COUNT)
        return "the word offset is past any tag's memory";
    return fault_in_operation(access);
}

gen2_status gen2_access_check(const gen2_access *list, size_t count, gen2_error *error)
{
    if (!count || count > GEN2_MAX_ACCESSES)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a reader takes 1 to %d operations",
                         GEN2_MAX_ACCESSES);
    for (size_t i = 0; i < count; i++) {
        const char *fault = fault_in(&list[i]);
        if (i && list[i].operation == GEN2_CHALLENGE)
            fault = "a Challenge goes out before a tag is singulated, so it must come first";
        if (i && list[i - 1].operation == GEN2_KILL)
            fault = "nothing can follow a kill";
        if (fault)
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", fault);
    }
    return GEN2_OK;
}
