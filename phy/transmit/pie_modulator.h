/* Reader to tag: renders the carrier and PIE commands with shaped edges (clause 6.3.1.2).
 *
 *   carrier | delimiter | data-0 | RTcal | TRcal (Query only) | bits ... | carrier
 *   Each symbol is carrier high, then one low pulse.
 *
 * Times are fractional sample counts from the first sample rendered. A command is committed bit by
 * bit, so its start can be on the air before its last bits are known.
 */
#ifndef GEN2_PHY_TRANSMIT_PIE_MODULATOR_H
#define GEN2_PHY_TRANSMIT_PIE_MODULATOR_H

#include <gen2/link.h>

GEN2_BEGIN_DECLS

typedef struct gen2_pie_modulator gen2_pie_modulator;

/* The carrier starts off, and has amplitude 1 when on. */
gen2_pie_modulator *gen2_pie_modulator_create(const gen2_link *link, gen2_error *error);
void gen2_pie_modulator_destroy(gen2_pie_modulator *modulator);

/* Samples by which an edge's shaping precedes its 50 % point, and by which it follows it. */
double gen2_pie_modulator_lead(const gen2_pie_modulator *modulator);

/* Starts the carrier's ramp at `at`, after any committed command; returns when the ramp ends. */
double gen2_pie_modulator_power(gen2_pie_modulator *modulator, double at, bool on);

/* Commits the frame-sync, or the Query preamble, whose first edge is at `at`. That is at least the
 * lead past what has been rendered. Up to four commands of any length may await rendering. */
void gen2_pie_modulator_begin(gen2_pie_modulator *modulator, double at, bool query);
void gen2_pie_modulator_put(gen2_pie_modulator *modulator, bool bit);

/* The last committed rising edge. */
double gen2_pie_modulator_end(const gen2_pie_modulator *modulator);
/* The first sample that depends on the next bit: put it before that sample is rendered. */
double gen2_pie_modulator_deadline(const gen2_pie_modulator *modulator);
/* The carrier's value, of magnitude 1, once the committed commands have ended. PR-ASK and SSB-ASK
 * leave it turned; multiply a reply's channel by its conjugate to take that out. */
gen2_sample gen2_pie_modulator_carrier(const gen2_pie_modulator *modulator);

void gen2_pie_modulator_render(gen2_pie_modulator *modulator, gen2_sample *samples, size_t count);

GEN2_END_DECLS
#endif
