/* Bounds what the search for replies costs, whatever is on the air. Time on the air earns credit,
 * and work spends it. Work is counted, not timed, so the results are the same on any machine. */
#ifndef GEN2_PHY_SNIFF_EFFORT_H
#define GEN2_PHY_SNIFF_EFFORT_H

#include "phy/dsp/plane.h"

/* The unit is one sum interpolated and used, about 2 ns. A clean reply takes about 2 a sample and
 * 20 a subcarrier cycle, and one at the limit of sensitivity seven times that. */
#define GEN2_EFFORT_A_SAMPLE 5
#define GEN2_EFFORT_A_CYCLE 200
/* Enough for the hardest reply, or some tens of collisions, to be searched in full. */
#define GEN2_MAX_EFFORT 2e6

typedef struct gen2_effort {
    double credit;
} gen2_effort;

/* The first look for a reply that is due needs neither. */
typedef enum gen2_effort_kind {
    GEN2_EFFORT_PLAIN, /* the link's own reply, later or in another view: may run into debt */
    GEN2_EFFORT_EXTRA, /* other clocks, pilots and models of the tag */
} gen2_effort_kind;

static inline void gen2_effort_earn(gen2_effort *effort, double samples, double cycles)
{
    const double earned = GEN2_EFFORT_A_SAMPLE * samples + GEN2_EFFORT_A_CYCLE * cycles;
    effort->credit = gen2_clamp(effort->credit, -GEN2_MAX_EFFORT, GEN2_MAX_EFFORT) + earned;
}

static inline bool gen2_effort_allows(const gen2_effort *effort, gen2_effort_kind kind)
{
    return effort->credit > (kind == GEN2_EFFORT_PLAIN ? -GEN2_MAX_EFFORT : 0);
}

#endif
