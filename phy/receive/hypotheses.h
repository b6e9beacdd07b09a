/* The candidates for one reply. Several are followed at once, because a preamble alone cannot tell
 * which reading is right, or which of some colliding tags will be the clearest. */
#ifndef GEN2_PHY_RECEIVE_HYPOTHESES_H
#define GEN2_PHY_RECEIVE_HYPOTHESES_H

#include "phy/receive/candidate.h"
#include "phy/receive/preamble_search.h"
#include "phy/receive/reply_receiver.h"

enum {
    GEN2_MAX_HYPOTHESES = 4
};

typedef struct gen2_hypotheses {
    const gen2_reply_window *window;
    const gen2_pattern *pattern;
    gen2_span periods;
    double noise;
    double distortion; /* as in gen2_tag_view; it stays from one start to the next */
    gen2_candidate candidates[GEN2_MAX_HYPOTHESES];
    const gen2_candidate *best; /* NULL while none is being read */
    bool confined;              /* to replies that end within `ends` */
    gen2_span ends;
    size_t retries;
    bool accepted;         /* the best one is whole, and is the reply */
    gen2_candidate failed; /* the last that was best and came to nothing */
} gen2_hypotheses;

void gen2_hypotheses_start(gen2_hypotheses *hypotheses, const gen2_reply_window *window,
                           const gen2_pattern *pattern, gen2_span periods, double noise);
/* The strength that a sighting needs to be worth following. */
double gen2_hypotheses_bar(const gen2_hypotheses *hypotheses);
void gen2_hypotheses_add(gen2_hypotheses *hypotheses, const gen2_integrator *integrator,
                         gen2_sighting sighting);

/* Whether the best candidate is worth reporting: it fits well, or passably for a few bits. */
bool gen2_hypotheses_convincing(const gen2_hypotheses *hypotheses);

/* When the next symbol of any candidate ends; infinite if there is none. */
double gen2_hypotheses_due(const gen2_hypotheses *hypotheses);
/* Takes the symbols that have ended. */
void gen2_hypotheses_advance(gen2_hypotheses *hypotheses, const gen2_integrator *integrator);

#endif
