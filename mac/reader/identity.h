/* Makes sure which tag is in hand before it is changed: reads its TID, and reads whatever the
 * reader's masks look at, since a tag that missed a Select answers though it does not match. */
#ifndef GEN2_MAC_READER_IDENTITY_H
#define GEN2_MAC_READER_IDENTITY_H

#include "mac/codec/reply.h"
#include "mac/reader/masks.h"

typedef enum gen2_identification_step {
    GEN2_IDENTITY_SEND,
    GEN2_IDENTITY_KNOWN,
    GEN2_IDENTITY_STRAY, /* the masks do not pick this tag */
    GEN2_IDENTITY_LOST,
} gen2_identification_step;

typedef struct gen2_identification {
    /* Given. */
    const gen2_filter *filters;
    size_t filter_count;
    const gen2_bits *epc;
    unsigned ignored_banks; /* a bit for each whose masks are not read */
    /* Found. */
    gen2_bits tid; /* its first words; empty if the tag shows none */
    gen2_mask_match matches[GEN2_MAX_FILTERS];
    bool asked, tid_is_short, has_tid;
    size_t filter;
    unsigned silences;
} gen2_identification;

/* `reply` answers the command last given, and is NULL if none came. */
gen2_identification_step gen2_identification_next(gen2_identification *check,
                                                  const gen2_reply *reply, gen2_command *command);

/* Whether there is more to a TID than its maker and model. */
bool gen2_tid_has_serial(const gen2_bits *tid);

#endif
