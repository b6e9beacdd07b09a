/* Measures a reply, which the first receive channel has decoded, on the second. It keeps the recent
 * samples of both, and works off the sample path. */
#ifndef GEN2_RADIO_STREAM_SECOND_ANTENNA_H
#define GEN2_RADIO_STREAM_SECOND_ANTENNA_H

#include <gen2/event.h>
#include <gen2/samples.h>

typedef struct gen2_second_antenna gen2_second_antenna;

gen2_second_antenna *gen2_second_antenna_create(double rate_hz, gen2_error *error);
void gen2_second_antenna_destroy(gen2_second_antenna *antenna);

void gen2_second_antenna_add(gen2_second_antenna *antenna, const gen2_sample_block *block,
                             const gen2_sample *second);
/* Whether the event is a reply that was measured on the first channel. */
bool gen2_second_antenna_concerns(const gen2_event *event);
/* Whether it is such a reply, and ends after the samples added so far. */
bool gen2_second_antenna_awaits(const gen2_second_antenna *antenna, const gen2_event *event);
/* Fills in such a reply's rssi2_db and phase2_deg, from as much of it as is at hand. Its freq_hz
 * is NaN, or counts as the blocks' does. */
void gen2_second_antenna_measure(const gen2_second_antenna *antenna, gen2_event *event);

#endif
