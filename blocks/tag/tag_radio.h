/* An emulated tag's side of the air. It hears commands, follows the reader's carrier, and keys its
 * own at that frequency for a reply, during which it is deaf. It keeps a station's clocks. */
#ifndef GEN2_BLOCKS_TAG_TAG_RADIO_H
#define GEN2_BLOCKS_TAG_TAG_RADIO_H

#include "phy/dsp/offset_estimator.h"
#include "phy/receive/pie_demodulator.h"
#include "phy/transmit/backscatter_modulator.h"

GEN2_BEGIN_DECLS

typedef struct gen2_tag_radio {
    double rate_hz;
    uint64_t latency, heard, sent;
    gen2_pie_demodulator *demodulator;
    gen2_offset_estimator offset;
    double amplitude; /* of the carrier whose offset is being measured */
    bool carrier_on, in_command;
    /* The last reply. */
    uint64_t deaf_from, deaf_until;
    double tpri_s, radians_a_sample;
    gen2_backscatter_modulator modulator;
} gen2_tag_radio;

bool gen2_tag_radio_init(gen2_tag_radio *radio, double rate_hz, double latency_s,
                         gen2_error *error);
void gen2_tag_radio_release(gen2_tag_radio *radio);

/* Takes some of the samples, up to the first that causes an event; returns how many. */
size_t gen2_tag_radio_receive(gen2_tag_radio *radio, const gen2_sample *samples, size_t count,
                              gen2_pie_event *event);
void gen2_tag_radio_skip(gen2_tag_radio *radio, uint64_t count);
void gen2_tag_radio_transmit(gen2_tag_radio *radio, gen2_sample *samples, size_t count);

double gen2_tag_radio_now_s(const gen2_tag_radio *radio);
/* The soonest that a reply decided now can start. */
double gen2_tag_radio_earliest_s(const gen2_tag_radio *radio);
/* Whether a reply has yet to be heard to its end. */
bool gen2_tag_radio_replying(const gen2_tag_radio *radio);
/* Replaces any reply that is still to be sent. */
void gen2_tag_radio_send(gen2_tag_radio *radio, const gen2_backscatter *reply);

GEN2_END_DECLS
#endif
