/* What a reader remembers of each tag it has heard, in memory set aside beforehand. */
#ifndef GEN2_MAC_READER_POPULATION_H
#define GEN2_MAC_READER_POPULATION_H

#include <gen2/bits.h>

#define GEN2_POPULATION_CAPACITY 200000

typedef struct gen2_known_tag {
    uint64_t fingerprint;
    uint32_t pass;          /* in which it was last read; 0 if never */
    uint32_t served_pass;   /* in which a visit to it last ended */
    uint8_t attempts;       /* visits that lost the tag */
    bool settled;           /* its outcome is reported, though it has not left the inventory */
    bool may_return;        /* the carrier was cut before it could leave */
    bool has_serials;       /* the tags with this EPC are told apart by their TIDs */
    uint16_t nameless_read; /* digest of what a tag gave whose TID was not read; 0 if none */
    bool stray;             /* only tags that the masks do not pick have sent this EPC */
} gen2_known_tag;

typedef struct gen2_population gen2_population;

/* Never 0. */
uint64_t gen2_fingerprint(const gen2_bits *bits);

gen2_population *gen2_population_create(size_t capacity, gen2_error *error);
void gen2_population_destroy(gen2_population *population);
/* The key is an EPC, or an EPC with a TID. A new one is added; past the capacity, all new keys
 * share one entry. */
gen2_known_tag *gen2_population_find(gen2_population *population, const gen2_bits *key);

#endif
