/* Maximum-likelihood bits from a reply's cells. Costs are in log-likelihood at unit noise: divide
 * them by the variance of a cell's real part. */
#ifndef GEN2_PHY_SNIFF_SEQUENCE_H
#define GEN2_PHY_SNIFF_SEQUENCE_H

#include "phy/sniff/track.h"

/* Decides the first `count` data bits. The track must hold them. */
void gen2_sequence_detect(gen2_track *track, size_t count, gen2_bits *bits);
/* For each of those bits, the cost of the best sequence that differs at its step. */
void gen2_sequence_margins(gen2_track *track, size_t count, float *margins);
/* That sequence. */
void gen2_sequence_runner_up(gen2_track *track, size_t count, size_t differing, gen2_bits *bits);

/* Sets the track's signs to those of these bits, and returns how well the cells match them. The
 * difference between two such figures is a cost. */
float gen2_sequence_assume(gen2_track *track, const gen2_bits *bits);

#endif
