#include "blocks/sniffer/limits.h"

#include <math.h>

#define TIMING_ACCURACY 0.01 /* that the standard grants whatever it gives in Tari */
#define DELIMITER_ACCURACY 0.05
#define MIN_DEPTH 0.8

static gen2_span times(double unit, double min, double max)
{
    return (gen2_span){unit * min * (1 - TIMING_ACCURACY), unit * max * (1 + TIMING_ACCURACY)};
}

uint32_t gen2_command_violations(const gen2_pie_frame *frame, gen2_divide_ratio ratio,
                                 double rate_hz)
{
    const double tari = frame->command.tari_s;
    /* An edge is known to a part of a sample, or as well as the frame's own symbols agree. */
    const double slack = fmax(0.3 / rate_hz, 3 * frame->jitter * tari);
    /* A width also depends on where half level is taken to be. */
    const double width_slack = slack + frame->edge_s * (0.05 + 2 * frame->ripple);
    const gen2_span delimiter = {GEN2_DELIMITER_S * (1 - DELIMITER_ACCURACY),
                                 GEN2_DELIMITER_S * (1 + DELIMITER_ACCURACY)};
    const gen2_span trcal = ratio == GEN2_DR_8 ? times(1e-6, 17.2, 200) : times(1e-6, 33.3, 225);
    uint32_t broken = 0;
    if (gen2_outside(frame->command.delimiter_s, delimiter, width_slack))
        broken |= GEN2_VIOLATES_DELIMITER;
    if (gen2_outside(tari, times(1e-6, 6.25, 25), slack))
        broken |= GEN2_VIOLATES_TARI;
    if (gen2_outside(frame->command.rtcal_s, times(tari, 2.5, 3), 3 * slack))
        broken |= GEN2_VIOLATES_RTCAL;
    if (frame->command.trcal_s > 0 &&
        (gen2_outside(frame->command.trcal_s, times(frame->command.rtcal_s, 1.1, 3), 3 * slack) ||
         gen2_outside(frame->command.trcal_s, trcal, slack)))
        broken |= GEN2_VIOLATES_TRCAL;
    if (gen2_outside(frame->command.pw_s, times(1, fmax(0.265 * tari, 2e-6), 0.525 * tari),
                     width_slack))
        broken |= GEN2_VIOLATES_PW;
    if (frame->command.depth < MIN_DEPTH - 0.01 - 3 * frame->ripple)
        broken |= GEN2_VIOLATES_DEPTH;
    return broken;
}
