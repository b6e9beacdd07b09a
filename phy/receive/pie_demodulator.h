/* Reader to tag, as a tag hears it: a causal envelope detector for DSB-, SSB- and PR-ASK.
 *
 *   ------.           .---.   .--------.   .-----------.   .---.   .------.   .-----
 *          '---------'     '-'          '-'             '-'     '-'        '-'
 *          | delimiter| data-0|   RTcal    | TRcal (Query) |   0   |    1     |
 *
 * It works at any scale and judges nothing: what is out of spec is reported as measured. Times are
 * seconds from the first sample, taken halfway between the carrier and the delimiter's floor.
 */
#ifndef GEN2_PHY_RECEIVE_PIE_DEMODULATOR_H
#define GEN2_PHY_RECEIVE_PIE_DEMODULATOR_H

#include <gen2/bits.h>

GEN2_BEGIN_DECLS

typedef enum gen2_pie_event {
    GEN2_PIE_NOTHING,
    GEN2_PIE_CARRIER, /* it came on, or settled at another level */
    GEN2_PIE_CARRIER_OFF,
    GEN2_PIE_START,   /* a falling edge that may be a delimiter's */
    GEN2_PIE_COMMAND, /* reported one data-1 after its last edge, which is before any T1 */
    GEN2_PIE_BROKEN,  /* what started was no command */
} gen2_pie_event;

typedef struct gen2_pie_carrier {
    double amplitude; /* 0 when off */
    double since_s;   /* it has been on, or off, no longer than since this time */
} gen2_pie_carrier;

typedef struct gen2_pie_command {
    double start_s, end_s; /* first falling and last rising edge */
    double delimiter_s, tari_s, rtcal_s;
    double trcal_s; /* 0 after a frame-sync */
    double pw_s;    /* the mean */
    double depth;
    gen2_bits bits;
} gen2_pie_command;

typedef struct gen2_pie_demodulator gen2_pie_demodulator;

/* Behind a real receiver, `noisy` averages over about a microsecond. */
gen2_pie_demodulator *gen2_pie_demodulator_create(double rate_hz, bool noisy, gen2_error *error);
void gen2_pie_demodulator_destroy(gen2_pie_demodulator *demodulator);

/* Takes samples up to and including the first that causes an event; returns how many. */
size_t gen2_pie_demodulator_execute(gen2_pie_demodulator *demodulator, const gen2_sample *samples,
                                    size_t count, gen2_pie_event *event);
/* Passes over samples that were lost, or drowned by the tag's own reply. A command under way is
 * forgotten, and none is heard until the carrier has been free of dips for `quiet_s`. */
void gen2_pie_demodulator_skip(gen2_pie_demodulator *demodulator, uint64_t count, double quiet_s);

/* These live as long as the demodulator. The command is whole from COMMAND to the next START. */
const gen2_pie_carrier *gen2_pie_demodulator_carrier(const gen2_pie_demodulator *demodulator);
const gen2_pie_command *gen2_pie_demodulator_command(const gen2_pie_demodulator *demodulator);

GEN2_END_DECLS
#endif
