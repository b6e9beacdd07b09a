/* The standard's timing as a tag applies it: which commands it accepts, and when it replies. */
#ifndef GEN2_BLOCKS_TAG_TAG_TIMING_H
#define GEN2_BLOCKS_TAG_TAG_TIMING_H

#include "mac/codec/reply.h"
#include "phy/receive/pie_demodulator.h"
#include "phy/transmit/backscatter_modulator.h"
#include "util/random.h"

GEN2_BEGIN_DECLS

/* What a Query tells tags about their replies. */
typedef struct gen2_tag_link {
    gen2_coding coding;
    bool trext;
    double blf_hz;    /* as commanded */
    double tolerance; /* FrT */
} gen2_tag_link;

typedef struct gen2_tag_clock {
    double error;      /* fraction by which it runs fast */
    double drift;      /* over one reply */
    bool of_tolerance; /* the error is a fraction of the link's FrT instead */
    /* Each reply's error is drawn within this much of `error`, and never further out of FrT. */
    double wander;
    gen2_random random;
    /* Faults beyond the clock's: fractions by which the BLF alone is high, and T1 alone long. */
    double blf_error, t1_error;
} gen2_tag_clock;

gen2_tag_link gen2_tag_link_of(const gen2_command *query, double trcal_s);

/* By how much a time between two edges may be mismeasured. */
double gen2_pie_uncertainty_s(const gen2_pie_command *heard, double rate_hz);
/* The gen2_violation bits of a command's own timings. */
uint32_t gen2_pie_violations(const gen2_pie_command *heard, const gen2_command *command,
                             double rate_hz);

/* Places the answer to a command on the air. The result points at the bits. */
gen2_backscatter gen2_tag_schedule(const gen2_tag_link *link, gen2_tag_clock *clock,
                                   const gen2_pie_command *heard, gen2_reply_timing timing,
                                   const gen2_bits *bits);

GEN2_END_DECLS
#endif
