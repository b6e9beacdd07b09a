#include "mac/reader/identity.h"

enum {
    WORD = 16,
    /* Clause 6.3.2.1.3. Serial numbers lie within these words, and some chips keep settings that
     * change in those after them. */
    TID_WORDS = 6,
    LEAST_WORDS_WITH_SERIAL = 4,
    MAX_SILENCES = 4,
};

bool gen2_tid_has_serial(const gen2_bits *tid)
{
    return tid->length >= LEAST_WORDS_WITH_SERIAL * WORD;
}

static void take_tid(gen2_identification *check, const gen2_reply *reply)
{
    bool refused = reply->type == GEN2_FRAME_ERROR;
    check->has_tid = !refused || check->tid_is_short;
    check->tid_is_short = true;
    if (!refused && reply->data.length <= TID_WORDS * WORD)
        check->tid = reply->data;
}

/* Memory that cannot be read is missing or hidden, and a Select does not match that. */
static gen2_mask_match match(const gen2_filter *filter, const gen2_reply *reply)
{
    gen2_bits found = {0};
    bool read = reply->type != GEN2_FRAME_ERROR &&
                gen2_bits_append_range(&found, &reply->data, filter->bit_offset % WORD,
                                       filter->mask.length);
    return read && gen2_bits_equal(&found, &filter->mask) ? GEN2_MASK_MATCHES : GEN2_MASK_DIFFERS;
}

static bool needs_reading(const gen2_identification *check, const gen2_filter *filter)
{
    return !(check->ignored_banks >> filter->bank & 1) &&
           gen2_filter_match(filter, check->epc) == GEN2_MASK_UNKNOWN;
}

gen2_identification_step gen2_identification_next(gen2_identification *check,
                                                  const gen2_reply *reply, gen2_command *command)
{
    check->silences = check->asked && !reply ? check->silences + 1 : 0;
    if (check->silences == MAX_SILENCES)
        return GEN2_IDENTITY_LOST;
    if (check->asked && reply && !check->has_tid) {
        take_tid(check, reply);
    } else if (check->asked && reply) {
        check->matches[check->filter] = match(&check->filters[check->filter], reply);
        check->filter++;
    }
    check->asked = true;
    *command = (gen2_command){.type = GEN2_FRAME_READ,
                              .bank = GEN2_BANK_TID,
                              .count = check->tid_is_short ? 0 : TID_WORDS};
    if (!check->has_tid)
        return GEN2_IDENTITY_SEND;

    for (; check->filter < check->filter_count; check->filter++) {
        const gen2_filter *filter = &check->filters[check->filter];
        if (!needs_reading(check, filter))
            continue;
        unsigned bits = filter->bit_offset % WORD + filter->mask.length;
        command->bank = filter->bank;
        command->pointer = filter->bit_offset / WORD;
        command->count = bits ? (bits + WORD - 1) / WORD : 1;
        return GEN2_IDENTITY_SEND;
    }
    return gen2_filters_rule_out_given(check->filters, check->filter_count, check->epc,
                                       check->matches)
               ? GEN2_IDENTITY_STRAY
               : GEN2_IDENTITY_KNOWN;
}
