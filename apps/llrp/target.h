/* Whether a tag fits an AccessSpec's C1G2TargetTag patterns. */
#ifndef GEN2_LLRP_TARGET_H
#define GEN2_LLRP_TARGET_H

#include "apps/llrp/node.h"
#include "apps/llrp/sighting.h"
#include <gen2/memory.h>

#define LLRP_MAX_TARGETS 2

/* Words of a tag's memory. */
typedef struct llrp_excerpt {
    gen2_bank bank;
    unsigned first_word, words;
    bool readable;
    uint8_t bytes[LLRP_MAX_PATTERN_BITS / 8 + 2];
} llrp_excerpt;

/* The last excerpt read for each of a spec's patterns. */
typedef struct llrp_excerpts {
    llrp_excerpt read[LLRP_MAX_TARGETS];
    llrp_excerpt wanted;
    size_t wanted_for;
} llrp_excerpts;

typedef enum llrp_fit {
    LLRP_FITS,
    LLRP_DOES_NOT_FIT,
    LLRP_MAY_FIT, /* it depends on the `wanted` excerpt */
} llrp_fit;

/* Memory that cannot be read fits no pattern, not even one that must not match. */
llrp_fit llrp_fit_of(const llrp_node *spec, const llrp_sighting *sighting, llrp_excerpts *excerpts);
bool llrp_takes_every_tag(const llrp_node *spec);

#endif
