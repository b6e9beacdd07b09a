#include "blocks/reader/latency.h"

#include "phy/backscatter.h"
#include "phy/timing.h"
#include "phy/transmit/pie_pulse.h"
#include "util/error.h"
#include <math.h>
#include <stdio.h>
#include <string.h>

#define RN16_BITS 16
#define USUAL_EPC_REPLY_BITS 128
/* For the earliest legal tag. Nothing is measured for a blind start, so it needs little room. */
#define BLIND_T2_TPRI 19.5
#define BIT_LAG_TPRI 1 /* from the end of a bit until the receiver has it, even the first */

/* A chosen link allows this much more than it was asked to: a radio's filters add to the latency
 * that it states, and so does the receiver's filter against a neighbouring reader. */
#define MARGIN_SHARE 0.1
#define MOST_MARGIN_S 30e-6

double gen2_frame_sync_s(const gen2_link *link)
{
    return GEN2_DELIMITER_S + link->tari_s + gen2_link_rtcal(link);
}

static double lead_s(const gen2_link *link)
{
    return gen2_pie_delimiter_reach_s(link) + 1 / link->rate_hz;
}

static double decision_lag_s(const gen2_link *link)
{
    return GEN2_DECISION_LAG_TPRI / link->blf_hz;
}

/* From a command's first edge to the last moment at which a bit can be chosen, after the symbols
 * that last `before_s`. */
static double bit_due_s(const gen2_link *link, double before_s)
{
    return gen2_frame_sync_s(link) + before_s + (1 - link->pw_tari) * link->tari_s - lead_s(link);
}

/* When legal tags have sent this many bits of a reply, preamble included, after a command's end. */
static gen2_span time_after_bits(const gen2_link *link, double bits)
{
    double tolerance = gen2_blf_tolerance(link->divide_ratio, gen2_link_trcal(link), true);
    gen2_span t1 = gen2_t1_limits(gen2_link_rtcal(link), link->blf_hz, tolerance);
    double length = bits * link->coding / link->blf_hz, error = tolerance + GEN2_REPLY_DRIFT / 2;
    return (gen2_span){t1.min + length / (1 + error), t1.max + length / (1 - error)};
}

/* The RN16's last bit must be known when it is due, even after fifteen short symbols. */
static double limit_for_last_bit(const gen2_link *link, double t2_s)
{
    double before_s = gen2_link_rtcal(link) + (RN16_BITS - 1) * link->tari_s;
    return t2_s + bit_due_s(link, before_s) - decision_lag_s(link);
}

double gen2_latency_limit_sighted(const gen2_link *link)
{
    /* The ACK must start in time, though the preamble is only recognised a bit after its end. */
    double tpri = 1 / link->blf_hz;
    double fastest_bit = link->coding * tpri /
                         (1 + gen2_blf_tolerance(link->divide_ratio, gen2_link_trcal(link), false));
    double for_start = RN16_BITS * fastest_bit + (GEN2_T2_MAX_TPRI - 1) * tpri - lead_s(link);
    return fmin(for_start, limit_for_last_bit(link, GEN2_T2_AIM_TPRI * tpri));
}

/* The limit with a blind start, and the time of that start; 0 if no start suits all tags. */
static double blind_limit(const gen2_link *link, double *start_s)
{
    double preamble = gen2_preamble_bits(link->coding, link->trext), tpri = 1 / link->blf_hz;
    gen2_span ends = time_after_bits(link, preamble + RN16_BITS + 1);
    *start_s = ends.min + BLIND_T2_TPRI * tpri;
    double least_t2_s = *start_s - ends.max;
    /* An emulated tag's agreed delay is too loose to start by. */
    if (least_t2_s < GEN2_T2_LEAST_TPRI * tpri || link->extra_t1_s > 0)
        return 0;
    /* The latest tag must be heard by the second bit, and its first bit known by the third. */
    double for_code =
        *start_s + bit_due_s(link, link->tari_s) - time_after_bits(link, preamble).max;
    double for_first_bit =
        *start_s + bit_due_s(link, gen2_link_rtcal(link)) - time_after_bits(link, preamble + 1).max;
    return fmin(fmin(for_code, for_first_bit - BIT_LAG_TPRI * tpri),
                limit_for_last_bit(link, least_t2_s));
}

double gen2_blind_start_s(const gen2_link *link)
{
    double start_s;
    return blind_limit(link, &start_s) > gen2_latency_limit_sighted(link) ? start_s : NAN;
}

double gen2_latency_limit(const gen2_link *link, bool pipelined)
{
    double start_s;
    if (pipelined)
        return fmax(gen2_latency_limit_sighted(link), blind_limit(link, &start_s));
    return fmax(0, GEN2_T2_MAX_TPRI / link->blf_hz - decision_lag_s(link) - lead_s(link));
}

bool gen2_link_works_at(const gen2_link *link, double latency_s, bool pipelined)
{
    return latency_s <= gen2_latency_limit(link, pipelined);
}

/* QueryRep, RN16, ACK and EPC, with the gaps between them. */
static double read_time_s(const gen2_link *link)
{
    const double command_bits = 4 + 2 + RN16_BITS;
    size_t chips = gen2_reply_chips(link->coding, link->trext, RN16_BITS) +
                   gen2_reply_chips(link->coding, link->trext, USUAL_EPC_REPLY_BITS);
    double rtcal = gen2_link_rtcal(link);
    return 2 * (gen2_frame_sync_s(link) + gen2_t1_nominal(rtcal, link->blf_hz)) +
           command_bits * rtcal / 2 +
           ((double)chips / 2 + GEN2_T2_AIM_TPRI + GEN2_T2_LEAST_TPRI) / link->blf_hz;
}

/* Steps of 2 to 5 %, which meet the BLFs at which the standard's tolerance is tightest. */
static int next_khz(int khz)
{
    return khz + (khz < 80 ? 1 : khz < 160 ? 4 : khz < 320 ? 8 : 16);
}

typedef struct choice {
    gen2_link link;
    double limit_s; /* counted only up to what is wanted */
} choice;

static void consider(choice *best, gen2_link link, double wanted_s, bool pipelined)
{
    if (gen2_link_complete(&link, NULL))
        return;
    double limit_s = fmin(wanted_s, gen2_latency_limit(&link, pipelined));
    if (limit_s > best->limit_s ||
        (limit_s == best->limit_s && read_time_s(&link) < read_time_s(&best->link)))
        *best = (choice){link, limit_s};
}

static choice best_link(const gen2_link *open, double latency_s, bool pipelined)
{
    double wanted_s = latency_s + fmin(MARGIN_SHARE * latency_s, MOST_MARGIN_S);
    choice best = {.limit_s = -1};
    for (unsigned coding = GEN2_FM0; coding <= GEN2_MILLER8; coding *= 2) {
        for (int khz = 40; khz <= 640; khz = next_khz(khz)) {
            gen2_link link = *open;
            link.coding = open->coding ? open->coding : (gen2_coding)coding;
            link.blf_hz = open->blf_hz != 0 ? open->blf_hz : khz * 1e3;
            consider(&best, link, wanted_s, pipelined);
        }
    }
    return best;
}

gen2_status gen2_link_choose(gen2_link *link, double latency_s, bool pipelined, gen2_error *error)
{
    choice best = best_link(link, latency_s, pipelined);
    /* No BLF suits the given fields, and completing them says why. */
    if (best.limit_s < 0)
        return gen2_link_complete(link, error);
    if (best.limit_s >= latency_s) {
        *link = best.link;
        return GEN2_OK;
    }
    char name[GEN2_LINK_NAME_SIZE];
    gen2_link_name(&best.link, name);
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "no link works at a latency of %.0f µs%s: %s allows the most, %.0f µs",
                     latency_s * 1e6, pipelined ? "" : " without pipelining", name,
                     floor(best.limit_s * 1e6));
}

void gen2_link_name(const gen2_link *link, char name[GEN2_LINK_NAME_SIZE])
{
    if (link->coding == GEN2_FM0)
        snprintf(name, GEN2_LINK_NAME_SIZE, "fm0-%g", link->blf_hz / 1e3);
    else
        snprintf(name, GEN2_LINK_NAME_SIZE, "m%d-%g", (int)link->coding, link->blf_hz / 1e3);
}

static const char *const FASTEST_FIRST[] = {"fm0-640", "m2-320", "m4-250",
                                            "m4-160",  "fm0-40", "m2-40"};

static double common_limit(size_t index)
{
    gen2_link link = {0};
    gen2_link_parse(&link, FASTEST_FIRST[index], NULL);
    gen2_link_complete(&link, NULL);
    return gen2_latency_limit(&link, true);
}

const char *gen2_link_for_latency(double latency_s)
{
    for (size_t i = 0; i < GEN2_COUNT(FASTEST_FIRST); i++)
        if (common_limit(i) >= latency_s)
            return FASTEST_FIRST[i];
    return NULL;
}

gen2_latency_advice gen2_latency_advice_for(const gen2_link *link, bool pipelined)
{
    gen2_latency_advice advice = {pipelined, gen2_latency_limit(link, pipelined), ""};
    gen2_link_name(link, advice.link);
    return advice;
}

void gen2_explain_latency(const gen2_latency_advice *advice, double latency_s, char *text,
                          size_t size)
{
    const size_t slowest = GEN2_COUNT(FASTEST_FIRST) - 1;
    const char *better = gen2_link_for_latency(latency_s);
    char remedy[128];
    if (latency_s <= advice->limit_s)
        snprintf(remedy, sizeof remedy,
                 "that is for tags within the standard and with no neighbour "
                 "to filter out, so try a lower BLF");
    else if (better && strcmp(better, advice->link) == 0)
        snprintf(remedy, sizeof remedy, "it would work with %s",
                 advice->pipelined ? "its usual timing" : "pipelining");
    else if (better)
        snprintf(remedy, sizeof remedy, "link %s would work%s, and link auto finds the fastest",
                 better, advice->pipelined ? "" : " with pipelining");
    else
        snprintf(remedy, sizeof remedy, "no link would work: %s allows the most, %.0f µs",
                 FASTEST_FIRST[slowest], common_limit(slowest) * 1e6);
    snprintf(text, size,
             "commands miss T2 because of latency: the radio takes %.0f µs and this link allows "
             "%.0f µs%s; %s",
             latency_s * 1e6, advice->limit_s * 1e6, advice->pipelined ? "" : " without pipelining",
             remedy);
}
