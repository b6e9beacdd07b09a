/* Gives every carrier in the band a monitor. While the only one is near the centre, a single
 * monitor takes the samples as they are. Otherwise the band is split into channels. */
#ifndef GEN2_BLOCKS_SNIFFER_BAND_H
#define GEN2_BLOCKS_SNIFFER_BAND_H

#include "blocks/sniffer/channel.h"

typedef struct gen2_band {
    double rate_hz;
    gen2_band_channel whole;
    gen2_band_channel channels[GEN2_MAX_CARRIERS];
    size_t channel_count; /* 0 at rates that cannot be split */
    gen2_survey survey;
    gen2_channelizer channelizer;
    gen2_sample *room; /* for a channel's samples */
    gen2_rate_check rate_check;
    bool split;
    bool stale_filters;
    bool had_reader;          /* in a channel */
    uint64_t surveyed, heard; /* samples since the start, lost ones included */
    double cut_s;             /* the time of the channels' next sample */
    gen2_slot_counts past_slots;
    bool carrier_seen;
} gen2_band;

bool gen2_band_init(gen2_band *band, double rate_hz, const gen2_kernels *kernels);
void gen2_band_free(gen2_band *band);

/* Every sample passes both, in steps of GEN2_BAND_STEP_S. The survey runs a step ahead, so that a
 * new carrier has its channel, and its neighbours their filters, before it comes on. */
#define GEN2_BAND_STEP_S 2e-3
void gen2_band_survey(gen2_band *band, const gen2_sample *samples, size_t count);
void gen2_band_hear(gen2_band *band, const gen2_sample *samples, size_t count);
/* Decodes all that is held, then passes over this many lost samples. */
void gen2_band_skip(gen2_band *band, uint64_t count);

/* No monitor will report anything more from before this time. */
double gen2_band_settled_s(const gen2_band *band);
gen2_slot_counts gen2_band_slots(const gen2_band *band);

#endif
