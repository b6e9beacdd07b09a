/* Finds a reply's preamble by correlation, over a range of starts and subcarrier periods. */
#ifndef GEN2_PHY_SNIFF_PREAMBLE_H
#define GEN2_PHY_SNIFF_PREAMBLE_H

#include "phy/sniff/baseband.h"
#include "phy/timing.h"

#define GEN2_MAX_PREAMBLE_BITS 22
#define GEN2_MAX_TEMPLATE_CHIPS 160

/* Both codings are a square subcarrier whose sign is constant over a cell. A Miller cell is half a
 * bit. An FM0 cell is the cycle around a bit boundary, and a 1 lies between cells that differ. */
typedef struct gen2_preamble {
    gen2_coding coding;
    bool trext;
    unsigned bits;
    unsigned cells_per_bit, cycles_per_cell;
    unsigned known_steps;                     /* bit times whose cells the preamble fixes */
    int8_t signs[2 * GEN2_MAX_PREAMBLE_BITS]; /* of those cells; 0 if a cell holds no cycle */
    /* The template leaves out the start of a long pilot, over which a clock could drift. */
    unsigned skipped_bits, chip_count, tap_count;
    int8_t chips[GEN2_MAX_TEMPLATE_CHIPS];
    gen2_tap taps[GEN2_MAX_TEMPLATE_CHIPS + 1];
} gen2_preamble;

void gen2_preamble_init(gen2_preamble *preamble, gen2_coding coding, bool trext);

/* Only the plain subcarrier that every Miller reply begins with: enough to find its period. */
void gen2_preamble_init_pilot(gen2_preamble *preamble);

/* In samples. */
typedef struct gen2_search {
    const gen2_preamble *preamble;
    gen2_span start, period;
} gen2_search;

typedef struct gen2_acquisition {
    const gen2_preamble *preamble;
    double start; /* of the template */
    double period;
    gen2_sample channel; /* half the step from the tag's idle level to its other */
    float noise;         /* variance a sample of what the template leaves unexplained */
    float evidence;      /* the template's energy against that */
} gen2_acquisition;

/* The best match; false if it is no better than noise gives. */
bool gen2_preamble_find(const gen2_baseband *baseband, const gen2_search *search,
                        gen2_acquisition *found);

#endif
