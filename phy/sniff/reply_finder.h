/* Finds the replies in a stretch of carrier. It looks first where the link says, and pays for a
 * wider search only when that fails and something is there. */
#ifndef GEN2_PHY_SNIFF_REPLY_FINDER_H
#define GEN2_PHY_SNIFF_REPLY_FINDER_H

#include "phy/sniff/reply_decoder.h"

#define GEN2_CODINGS 4

/* Times are in samples from the start of the stretch. */
typedef struct gen2_reply_query {
    gen2_reply_hint hint;
    gen2_span range; /* where a reply may begin */
    /* The link, if `period` is not 0. */
    gen2_coding coding;
    bool trext, pilot_certain;
    double period, tolerance;
    /* When an immediate reply is due, if due.max is above 0. */
    gen2_span due;
    double last_period; /* of the tag that is expected to answer again, or 0 */
    bool may_guess;     /* at other links than this one */
} gen2_reply_query;

typedef struct gen2_reply_finder {
    gen2_baseband baseband;
    gen2_track track;
    gen2_preamble preambles[GEN2_CODINGS][2], pilot;
    double rate_hz;
    bool view_proven;
    gen2_view first_view; /* to be tried */
    gen2_effort effort;
    double guesses_left; /* bounds the time spent on interference */
} gen2_reply_finder;

/* For stretches of up to `capacity` samples. NULL if memory is short. */
gen2_reply_finder *gen2_reply_finder_create(size_t capacity, const gen2_kernels *kernels);
void gen2_reply_finder_destroy(gen2_reply_finder *finder);
/* Before the first stretch of a carrier: forgets what it has learnt of any other. */
void gen2_reply_finder_begin(gen2_reply_finder *finder);

/* The samples must stay in place while they are searched. Commands may disturb `margin` of them at
 * either end. */
void gen2_reply_finder_load(gen2_reply_finder *finder, const gen2_sample *samples, size_t count,
                            size_t margin, double rate_hz);
/* The first reply in the query's range; its verdict may be that there is none. */
void gen2_reply_finder_next(gen2_reply_finder *finder, const gen2_reply_query *query,
                            gen2_heard_reply *heard);

#endif
