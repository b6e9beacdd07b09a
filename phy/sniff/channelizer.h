/* Cuts channels out of a band by overlap-save: one transform of the band serves them all, and each
 * is a short inverse transform of the bins around its carrier. Filters add no delay. */
#ifndef GEN2_PHY_SNIFF_CHANNELIZER_H
#define GEN2_PHY_SNIFF_CHANNELIZER_H

#include "phy/dsp/fft.h"
#include "phy/sniff/kernels.h"

#define GEN2_SLOPE_POINTS 256

typedef struct gen2_channelizer {
    const gen2_kernels *kernels;
    double rate_hz, channel_rate_hz;
    size_t size, channel_size; /* of the transforms */
    const gen2_fft *fft, *channel_fft;
    gen2_sample *input, *spectrum, *bins;
    size_t fill;
    float slope[GEN2_SLOPE_POINTS + 2]; /* a filter's gain, from its passband to its stopband */
    double steepest_hz;                 /* the least width of that slope */
} gen2_channelizer;

typedef struct gen2_channel_filter {
    ptrdiff_t centre;  /* the band's bin that becomes 0 Hz */
    double carrier_hz; /* from there */
    float *gains;      /* channel_size of them */
} gen2_channel_filter;

/* Distances from the carrier. The slope is made as wide as it must be by moving `pass_hz`. */
typedef struct gen2_filter_edge {
    double pass_hz, stop_hz;
} gen2_filter_edge;

bool gen2_channelizer_init(gen2_channelizer *channelizer, double rate_hz,
                           const gen2_kernels *kernels);
void gen2_channelizer_free(gen2_channelizer *channelizer);
void gen2_channelizer_restart(gen2_channelizer *channelizer);

/* Takes samples until a block is full, and returns how many that was. */
size_t gen2_channelizer_fill(gen2_channelizer *channelizer, const gen2_sample *samples,
                             size_t count);
/* Transforms the block if it is full, or at the end whatever is left. Returns how many samples
 * each channel then has to give. */
size_t gen2_channelizer_advance(gen2_channelizer *channelizer, bool input_ended);
/* Those samples, somewhere in `room`, which is a transform's buffer of channel_size. */
gen2_sample *gen2_channelizer_cut(const gen2_channelizer *channelizer,
                                  const gen2_channel_filter *filter, gen2_sample *room);

/* The same of the band's mirror image about a frequency, with no particular phase. */
gen2_sample *gen2_channelizer_cut_mirror(const gen2_channelizer *channelizer,
                                         const gen2_channel_filter *filter, double about_hz,
                                         gen2_sample *room);

/* Starts a filter that passes all that the channel's rate holds. */
void gen2_channel_filter_open(const gen2_channelizer *channelizer, gen2_channel_filter *filter,
                              double centre_hz, double carrier_hz);
/* Stops what lies between an edge above the carrier and one below it, going round the band. */
void gen2_channel_filter_stop(const gen2_channelizer *channelizer, gen2_channel_filter *filter,
                              gen2_filter_edge above, gen2_filter_edge below);

/* Stops what lies within an edge, on both sides of the carrier. Here pass_hz is the further. */
void gen2_channel_filter_stop_carrier(const gen2_channelizer *channelizer,
                                      gen2_channel_filter *filter, gen2_filter_edge edge);

#endif
