/* What a reader remembers of each EPC it has heard, in memory set aside beforehand. */
#ifndef GEN2_MAC_READER_POPULATION_H
#define GEN2_MAC_READER_POPULATION_H

#include <gen2/bits.h>

#define GEN2_POPULATION_CAPACITY 200000

typedef struct gen2_known_tag {
    uint64_t fingerprint;
    uint32_t pass;        /* in which it was last read; 0 if never */
    uint32_t served_pass; /* in which a visit to it last ended */
    uint16_t progress;    /* that unfinished visits have made, in the procedure's own terms */
    uint8_t attempts;     /* visits that lost the tag */
    bool settled;         /* its outcome is reported, though it has not left the inventory */
} gen2_known_tag;

typedef struct gen2_population gen2_population;

gen2_population *gen2_population_create(gen2_error *error);
void gen2_population_destroy(gen2_population *population);
/* Adds the EPC if it is new. Past the capacity, all new EPCs share one entry. */
gen2_known_tag *gen2_population_find(gen2_population *population, const gen2_bits *epc);

#endif
