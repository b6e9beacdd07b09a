#include "support/synth_plain_ml.h"

#include "util/random.h"

#include <math.h>

#define BITS 128
#define WANTED 0.9
#define MILLER_REPLIES 20000 /* which give the answer to 0.02 dB */

/* FM0's level always flips between bits, so the two half-bits around each boundary form one
 * antipodal symbol of energy Eb, and those are independent. */
static double fm0_success(double ebn0)
{
    return pow(1 - erfc(sqrt(ebn0)) / 2, BITS);
}

/* A state is the last bit, and whether its second half was negative. */
static unsigned miller_next(unsigned state, unsigned bit, double halves[2])
{
    halves[0] = (state & 1 ? -1 : 1) * (!bit && !(state & 2) ? -1 : 1);
    halves[1] = bit ? -halves[0] : halves[0];
    return bit << 1 | (halves[1] < 0);
}

/* Viterbi's search errs exactly when some sequence matches better than the one sent. */
static bool miller_reply_is_right(gen2_random *random, double deviation)
{
    double best[4] = {-INFINITY, -INFINITY, 0, -INFINITY}, sent_match = 0;
    for (unsigned i = 0, sent = 2; i <= BITS; i++) {
        const bool dummy = i == BITS;
        double halves[2], heard[2], next[4] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
        sent = miller_next(sent, dummy || gen2_random_below(random, 2), halves);
        for (int half = 0; half < 2; half++)
            heard[half] = halves[half] + deviation * gen2_random_normal(random);
        sent_match += heard[0] * halves[0] + heard[1] * halves[1];
        for (unsigned state = 0; state < 4; state++) {
            for (unsigned bit = dummy; bit < 2; bit++) {
                const unsigned to = miller_next(state, bit, halves);
                const double match = best[state] + (heard[0] * halves[0] + heard[1] * halves[1]);
                next[to] = match > next[to] ? match : next[to];
            }
        }
        for (unsigned state = 0; state < 4; state++)
            best[state] = next[state];
    }
    return sent_match >= fmax(best[2], best[3]);
}

/* Each half-bit holds Eb / 2, against N0 / 2 of noise along the tag's direction. */
static double miller_success(double ebn0)
{
    gen2_random random = gen2_random_seeded(1, 0);
    unsigned right = 0;
    for (unsigned i = 0; i < MILLER_REPLIES; i++)
        right += miller_reply_is_right(&random, 1 / sqrt(ebn0));
    return (double)right / MILLER_REPLIES;
}

double synth_plain_ml_db(bool miller)
{
    double low_db = 4, high_db = 12;
    while (high_db - low_db > 0.01) {
        const double db = (low_db + high_db) / 2, ebn0 = pow(10, db / 10);
        *((miller ? miller_success(ebn0) : fm0_success(ebn0)) < WANTED ? &low_db : &high_db) = db;
    }
    return (low_db + high_db) / 2;
}
