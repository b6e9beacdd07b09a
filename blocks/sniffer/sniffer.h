/* What the jobs and the tests may ask of the sniffer beyond its public interface. */
#ifndef GEN2_BLOCKS_SNIFFER_SNIFFER_H
#define GEN2_BLOCKS_SNIFFER_SNIFFER_H

#include "phy/sniff/kernels.h"
#include "phy/sniff/rejection.h"

#include <gen2/sniffer.h>
#include <math.h>

#define GEN2_MAX_READERS 64 /* any more share the last number */

/* A sniffed frame's own frequency, given that of the band's centre or 0. */
static inline double gen2_heard_freq_hz(const gen2_frame *frame, double centre_hz)
{
    return isnan(frame->freq_hz) && centre_hz != 0 ? centre_hz : centre_hz + frame->freq_hz;
}

gen2_sniffer *gen2_sniffer_create_with(const gen2_sniffer_config *config,
                                       const gen2_kernels *kernels, gen2_error *error);

/* The event holds the time, the duration, and where it was heard. */
typedef void gen2_explainer(void *context, gen2_rejection rejection, const gen2_event *event);
/* Has gen2_sniffer_next_event call this for what was rejected, in its place among the frames. */
void gen2_sniffer_explain(gen2_sniffer *sniffer, gen2_explainer *explainer, void *context);
uint64_t gen2_sniffer_rejected(const gen2_sniffer *sniffer, gen2_rejection rejection);

#endif
