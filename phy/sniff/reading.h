/* One attempt at a reply, from its followed cells to a verdict. */
#ifndef GEN2_PHY_SNIFF_READING_H
#define GEN2_PHY_SNIFF_READING_H

#include "phy/sniff/reply_decoder.h"

#define GEN2_MIN_CRC_REPLY_BITS 21
#define GEN2_END_DOUBT_BITS 3 /* in where a weak reply stops */

typedef struct gen2_reading {
    gen2_track *track;
    const gen2_baseband *baseband;
    const gen2_reply_hint *hint;
    gen2_heard_reply *reply;
    float evidence;    /* of the preamble */
    float amplitude;   /* of the cells */
    float variance;    /* of their real parts */
    float disturbance; /* the complex variance, less what the receiver's filter explains */
} gen2_reading;

static inline size_t gen2_reading_steps(const gen2_reading *r)
{
    return r->track->preamble->known_steps + r->reply->bits.length;
}

/* Decides the reply's length and bits. Returns false if it is not all there. */
bool gen2_reading_decide(gen2_reading *r, bool may_repair);
/* Measures the cells against those bits. */
void gen2_reading_measure(gen2_reading *r);
/* Fills in the rest of the reply, and says how far to trust it. */
gen2_verdict gen2_reading_judge(gen2_reading *r, bool whole);

/* The two pilots end alike, so the long one can match a short one, with the wrong start. */
bool gen2_track_lacks_pilot(const gen2_track *track, const gen2_baseband *baseband, double period);

#endif
