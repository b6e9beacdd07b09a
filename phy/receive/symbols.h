/* FM0 and Miller as one kind of signal: symbols that are a few subcarrier cycles times a sign.
 *
 *   Miller  a symbol is half a bit:            10 10 | 10 10 | 01 01      + + -
 *   FM0     a symbol is the two chips around   1|0  1|0  0|1  0|0  0|1    + + - 0 -
 *           a bit boundary, which always differ but for the preamble's violation
 *
 * Every symbol has as much of one level as of the other, so leakage drops out of its measure. */
#ifndef GEN2_PHY_RECEIVE_SYMBOLS_H
#define GEN2_PHY_RECEIVE_SYMBOLS_H

#include "phy/receive/integrator.h"

enum {
    GEN2_PATTERN_MAX_SYMBOLS = 20
};

/* The known symbols that end a preamble (Figures 6.11 and 6.15). Of a long Miller pilot, only the
 * last four bits. */
typedef struct gen2_pattern {
    gen2_coding coding;
    unsigned cycles; /* in a symbol */
    unsigned length;
    unsigned pilot_length; /* it starts with this many of one sign, or more; 0 with no pilot */
    float signs[GEN2_PATTERN_MAX_SYMBOLS];
    double delay; /* periods from the reply's first edge to the first of these symbols */
} gen2_pattern;

gen2_pattern gen2_pattern_of(gen2_coding coding, bool trext);

/* A tag's clock: where a symbol starts, and the length of a cycle. */
typedef struct gen2_tick {
    double start, period;
} gen2_tick;

/* Below, `a` is half of the tag's other level minus its idle one. */
typedef struct gen2_symbol {
    gen2_vector value; /* sign * a */
    gen2_vector level; /* the mean */
    /* Integrals across edges, less the mean: 2 * sign * a * lateness for each edge. The opening
     * edge exists only after a symbol of the same sign. */
    gen2_vector inner_edges, opening_edge;
} gen2_symbol;

/* Looks at `gate` cells around each edge. `before` is the previous symbol. */
gen2_symbol gen2_symbol_measure(const gen2_integrator *integrator, gen2_tick tick, unsigned cycles,
                                double gate, const gen2_symbol *before);
/* The same for all of a pattern's symbols and gates of half a period, at half the cost. */
void gen2_pattern_measure(const gen2_integrator *integrator, gen2_tick tick,
                          const gen2_pattern *pattern, gen2_symbol *symbols);

/* The mean of one chip above `level`, negated for odd chips. Chip 0 opens the tick's symbol. */
gen2_vector gen2_chip_measure(const gen2_integrator *integrator, gen2_tick tick, int chip,
                              gen2_vector level);

#endif
