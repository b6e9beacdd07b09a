#include "blocks/latency.h"

#include "phy/error.h"
#include "phy/timing.h"
#include <math.h>
#include <stdio.h>

#define EDGE_LEAD_TARI 0.6 /* the most by which shaping precedes an edge */
#define RN16_BITS 16

double gen2_frame_sync_s(const gen2_link *link)
{
    return GEN2_DELIMITER_S + link->tari_s + gen2_link_rtcal(link);
}

double gen2_latency_limit(const gen2_link *link, bool pipelined)
{
    double tpri = 1 / link->blf_hz, lead = EDGE_LEAD_TARI * link->tari_s;
    double lag = GEN2_DECISION_LAG_TPRI * tpri;
    if (!pipelined)
        return fmax(0, GEN2_T2_MAX_TPRI * tpri - lag - lead);
    /* The ACK must start in time, though the preamble is only recognised a bit after its end... */
    double fastest_bit = link->coding * tpri /
                         (1 + gen2_blf_tolerance(link->divide_ratio, gen2_link_trcal(link), false));
    double for_start = RN16_BITS * fastest_bit + (GEN2_T2_MAX_TPRI - 1) * tpri - lead;
    /* ...and the RN16's last bit must be known when it is due, even after fifteen short symbols. */
    double for_last_bit = GEN2_T2_AIM_TPRI * tpri + gen2_frame_sync_s(link) +
                          gen2_link_rtcal(link) + (RN16_BITS - link->pw_tari) * link->tari_s - lag -
                          lead;
    return fmin(for_start, for_last_bit);
}

const char *gen2_link_for_latency(double latency_s)
{
    static const char *const FASTEST_FIRST[] = {"fm0-640", "m2-320", "m4-250",
                                                "m4-160",  "fm0-40", "m2-40"};
    for (size_t i = 0; i < GEN2_COUNT(FASTEST_FIRST); i++) {
        gen2_link link = {0};
        if (gen2_link_parse(&link, FASTEST_FIRST[i], NULL) == GEN2_OK &&
            gen2_link_complete(&link, NULL) == GEN2_OK &&
            gen2_latency_limit(&link, true) >= latency_s)
            return FASTEST_FIRST[i];
    }
    return NULL;
}

void gen2_explain_latency(const gen2_link *link, bool pipelined, double latency_s, char *text,
                          size_t size)
{
    const char *better = gen2_link_for_latency(latency_s);
    snprintf(text, size,
             "commands miss T2 because of latency: the radio takes %.0f µs and this link allows "
             "%.0f µs%s; %s%s%s",
             latency_s * 1e6, gen2_latency_limit(link, pipelined) * 1e6,
             pipelined ? "" : " without pipelining", better ? "link " : "",
             better ? better : "no link allows that much (m2-40 allows the most), so lower it",
             !better     ? ""
             : pipelined ? " would work"
                         : " would work with pipelining");
}
