/* Measures the samples from a reader's transmitter to its receiver, by finding the same falling
 * edge in what it sends and in the leakage it hears. */
#ifndef GEN2_BLOCKS_READER_LOOP_DELAY_H
#define GEN2_BLOCKS_READER_LOOP_DELAY_H

#include "phy/receive/reply_receiver.h"

#define GEN2_EDGE_HISTORY 128

typedef struct gen2_edge_finder {
    uint64_t from, until; /* the search; the carrier's level is taken just before it */
    /* If not NULL, the tones that it has found by `from` are taken out. Those near the carrier
     * beat too slowly to be averaged away. */
    const gen2_reply_receiver *receiver;
    gen2_sample recent[GEN2_EDGE_HISTORY];
    unsigned count;
    unsigned span; /* samples averaged against a neighbour's ripple; 0 until the search starts */
    double threshold;
    float previous;
    double edge; /* NaN until found */
} gen2_edge_finder;

gen2_edge_finder gen2_edge_finder_begin(uint64_t from, uint64_t until);
/* `first` is the time of samples[0]. */
void gen2_edge_finder_watch(gen2_edge_finder *finder, const gen2_sample *samples, uint64_t first,
                            size_t count);

/* The same, at no cost once the search is over. */
static inline void gen2_edge_finder_execute(gen2_edge_finder *finder, const gen2_sample *samples,
                                            uint64_t first, size_t count)
{
    if (first < finder->until)
        gen2_edge_finder_watch(finder, samples, first, count);
}

#endif
