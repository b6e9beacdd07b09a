#include "mac/reader/search.h"

#include "mac/reader/identity.h"
#include "mac/reader/operation.h"

enum {
    WORD = 16,
};

/* In turn. A TID that Untraceable hides can be read in the secured state, but not Selected. */
typedef enum search_round {
    LIKELY_EPC_AND_TID,
    LIKELY_EPC_AND_TID_AGAIN,
    OTHER_EPC,
    TID_OR_ANY_EPC,
    ROUNDS,
} search_round;

/* Other tags may share both the old EPC and the new, so one in between is tried first. */
static uint32_t words_taken(const gen2_access_tag *tag, unsigned round)
{
    uint32_t done = tag->progress.done, sent = tag->progress.sent;
    if (sent <= done)
        return done;
    bool may_be_complete = !gen2_access_writes(&tag->access) || sent == tag->access.words;
    if (round % ROUNDS == TID_OR_ANY_EPC)
        return done + round / ROUNDS % (sent - done + 1);
    bool other = round % (2 * ROUNDS) == OTHER_EPC;
    return may_be_complete == other ? sent : done;
}

bool gen2_search_filters(const gen2_accessor *accessor, const gen2_bits *tid, unsigned round,
                         gen2_filters *filters)
{
    bool by_tid = gen2_tid_has_serial(tid) && round % ROUNDS != OTHER_EPC;
    filters->count = 0;
    if (!by_tid || round % ROUNDS != TID_OR_ANY_EPC) {
        gen2_epc_image image =
            gen2_accessor_epc_after(accessor, words_taken(&accessor->tag, round));
        gen2_bits known;
        gen2_epc_image_bits(&image, &known);
        gen2_filters_add_epc_start(filters, image.length, &known);
    }
    if (by_tid)
        gen2_filters_add_tid(filters, tid);
    return by_tid;
}

static bool is_unconfirmed(const gen2_access_tag *tag, size_t epc_address)
{
    const gen2_access *access = &tag->access;
    return gen2_access_writes(access) && access->bank == GEN2_BANK_EPC &&
           epc_address >= access->word_offset + tag->progress.done &&
           epc_address < access->word_offset + tag->progress.sent;
}

/* A word whose write lost power can hold anything, which a serial number makes safe to allow. */
bool gen2_search_fits_epc(const gen2_accessor *accessor, const gen2_bits *tid, const gen2_bits *epc)
{
    const gen2_access_progress *progress = &accessor->tag.progress;
    gen2_epc_image least = gen2_accessor_epc_after(accessor, progress->done);
    gen2_epc_image most = gen2_accessor_epc_after(
        accessor, progress->sent > progress->done ? progress->sent : progress->done);
    unsigned length = epc->length / WORD;
    bool may_be_torn = gen2_tid_has_serial(tid);
    if (length != least.length && length != most.length &&
        !(may_be_torn && is_unconfirmed(&accessor->tag, GEN2_PC_WORD)))
        return false;
    for (size_t i = 0; i < length && i < least.known; i++) {
        uint32_t word = gen2_bits_get(epc, WORD * i, WORD);
        if (word != least.words[i] && word != most.words[i] &&
            !(may_be_torn && is_unconfirmed(&accessor->tag, GEN2_EPC_WORD + i)))
            return false;
    }
    return true;
}

bool gen2_search_fits_tid(const gen2_accessor *accessor, const gen2_bits *tid,
                          const gen2_bits *found)
{
    if (tid->length != found->length && !accessor->may_hide_tid)
        return false;
    for (size_t at = 0; at < tid->length && at < found->length; at += WORD)
        if (gen2_bits_get(tid, at, WORD) != gen2_bits_get(found, at, WORD))
            return false;
    return true;
}
