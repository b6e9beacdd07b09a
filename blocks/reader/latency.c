#include "blocks/reader/latency.h"

#include "phy/timing.h"
#include "phy/transmit/pie_pulse.h"
#include <math.h>
#include <stdio.h>

#define RN16_BITS 16

static const char *const FASTEST_FIRST[GEN2_COMMON_LINKS] = {"fm0-640", "m2-320", "m4-250",
                                                             "m4-160",  "fm0-40", "m2-40"};

double gen2_frame_sync_s(const gen2_link *link)
{
    return GEN2_DELIMITER_S + link->tari_s + gen2_link_rtcal(link);
}

double gen2_latency_limit(const gen2_link *link, bool pipelined)
{
    gen2_pie_pulse delimiter;
    gen2_pie_pulse_design_delimiter(&delimiter, link);
    double tpri = 1 / link->blf_hz, lead = (delimiter.reach + 1) / link->rate_hz;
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

static void find_common_limits(double *limits_s)
{
    for (size_t i = 0; i < GEN2_COMMON_LINKS; i++) {
        gen2_link link = {0};
        gen2_link_parse(&link, FASTEST_FIRST[i], NULL);
        gen2_link_complete(&link, NULL);
        limits_s[i] = gen2_latency_limit(&link, true);
    }
}

static const char *fastest_within(const double *limits_s, double latency_s)
{
    for (size_t i = 0; i < GEN2_COMMON_LINKS; i++)
        if (limits_s[i] >= latency_s)
            return FASTEST_FIRST[i];
    return NULL;
}

const char *gen2_link_for_latency(double latency_s)
{
    double limits_s[GEN2_COMMON_LINKS];
    find_common_limits(limits_s);
    return fastest_within(limits_s, latency_s);
}

gen2_latency_advice gen2_latency_advice_for(const gen2_link *link, bool pipelined)
{
    gen2_latency_advice advice = {.pipelined = pipelined,
                                  .limit_s = gen2_latency_limit(link, pipelined)};
    find_common_limits(advice.common_limits_s);
    return advice;
}

void gen2_explain_latency(const gen2_latency_advice *advice, double latency_s, char *text,
                          size_t size)
{
    const char *better = fastest_within(advice->common_limits_s, latency_s);
    char remedy[128];
    if (better)
        snprintf(remedy, sizeof remedy, "link %s would work%s", better,
                 advice->pipelined ? "" : " with pipelining");
    else
        snprintf(remedy, sizeof remedy, "no link would work: %s allows the most, %.0f µs",
                 FASTEST_FIRST[GEN2_COMMON_LINKS - 1],
                 advice->common_limits_s[GEN2_COMMON_LINKS - 1] * 1e6);
    snprintf(text, size,
             "commands miss T2 because of latency: the radio takes %.0f µs and this link allows "
             "%.0f µs%s; %s",
             latency_s * 1e6, advice->limit_s * 1e6, advice->pipelined ? "" : " without pipelining",
             remedy);
}
