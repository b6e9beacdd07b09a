/* What the reader's receiver has made of a reply, and of the air. Times are in samples. */
#ifndef GEN2_PHY_RECEIVE_RECEPTION_H
#define GEN2_PHY_RECEIVE_RECEPTION_H

#include <gen2/bits.h>
#include <gen2/link.h>

GEN2_BEGIN_DECLS

typedef enum gen2_reception_state {
    GEN2_RECEPTION_IDLE,
    GEN2_RECEPTION_SEARCHING,
    GEN2_RECEPTION_LOCKED,  /* preamble heard; bits are arriving */
    GEN2_RECEPTION_DONE,    /* all bits decided; the CRC is the caller's to check */
    GEN2_RECEPTION_EMPTY,   /* nothing began in the window */
    GEN2_RECEPTION_GARBLED, /* backscatter not followed, or tags not separated; it has now ended */
} gen2_reception_state;

typedef struct gen2_reception {
    gen2_reception_state state;
    /* The best reading so far. Bits seldom change once given, but later signal may revise them, or
     * withdraw a lock altogether, so read each as late as possible. */
    gen2_bits bits;
    size_t length; /* from the rule, once it gives a number; else 0 */
    double start;  /* the first edge */
    double end;    /* of the dummy bit: predicted while LOCKED with a known length */
    double blf_hz;
    gen2_sample channel; /* the other reflection state minus the idle one */
    gen2_sample leakage; /* the carrier with tags idle */
    double noise;        /* complex variance of a sample */
    double loudest_ebn0; /* once GARBLED: roughly, as a ratio, of what could not be followed */
    bool collided;       /* more than one tag was heard */
} gen2_reception;

/* The angle of the tag's step against the leakage, in degrees. The radio's oscillators turn both
 * alike, so it is the path's alone. Where no leakage is heard, it is against `sent`. */
double gen2_reception_phase_deg(const gen2_reception *reception, gen2_sample sent);
double gen2_reception_ebn0_db(const gen2_reception *reception, const gen2_link *link);

typedef struct gen2_air_report {
    bool wants_survey; /* something has come or changed since the last */
    double delay;      /* samples by which a filter now puts off every decision */
    /* The strongest signal that it stops, and its power against the leakage's; NaN if none. */
    double neighbour_hz, neighbour_share;
} gen2_air_report;

GEN2_END_DECLS
#endif
