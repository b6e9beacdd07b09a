/* Decodes one reply from the place its preamble was found, and says how far to trust it. */
#ifndef GEN2_PHY_SNIFF_REPLY_DECODER_H
#define GEN2_PHY_SNIFF_REPLY_DECODER_H

#include "phy/reply_length.h"
#include "phy/sniff/rejection.h"
#include "phy/sniff/track.h"

#define GEN2_RN16_BITS 16
/* A cell is wrong with the probability Q(sqrt(fit)). */
#define GEN2_LEAST_FIT 2.8F /* 1 cell in 20: below this, bits are not worth reporting */
#define GEN2_CLEAN_FIT 8.0F /* 1 in 400: an RN16 is very likely right */
#define GEN2_SURE_FIT 20.0F /* 4 in a million: no bit is wrong */

/* From worst to best. */
typedef enum gen2_verdict {
    GEN2_HEARD_NOTHING,
    GEN2_HEARD_GARBLE, /* a tag or several, but no bits worth reporting */
    GEN2_HEARD_CUT,    /* the samples end before the reply does */
    GEN2_HEARD_FLAWED, /* a whole reply, with a bad CRC, or with none and weak or disturbed */
    GEN2_HEARD_SOUND,
} gen2_verdict;

typedef struct gen2_reply_hint {
    gen2_length_rule rule; /* with no function, only the signal tells the length */
    unsigned usual_bits;
    double quiet_until;    /* no tag begins before this */
    const gen2_bits *echo; /* the RN16 as the reader then repeated it, or NULL */
} gen2_reply_hint;

typedef struct gen2_heard_reply {
    gen2_verdict verdict;
    gen2_rejection rejection; /* if that is garble or cut */
    const gen2_preamble *preamble;
    gen2_bits bits;
    bool has_crc, crc_ok;
    bool collided;
    gen2_view view;
    double start, end, period; /* in samples */
    double turn;               /* the carrier's offset, in radians a sample */
    gen2_tag_levels levels;
    float snr; /* Eb/N0 */
    float fit; /* a cell's power against all that the bits do not explain */
} gen2_heard_reply;

/* So that no other reading of it is worth trying. */
bool gen2_reply_is_plainly_cut(const gen2_heard_reply *reply);
void gen2_reply_keep_better(const gen2_heard_reply *reply, gen2_heard_reply *best);

/* Replaces `best` if this is better. The track is working space. */
void gen2_reply_decode_at(gen2_track *track, const gen2_baseband *baseband,
                          const gen2_acquisition *acquisition, const gen2_reply_hint *hint,
                          gen2_heard_reply *best);

#endif
