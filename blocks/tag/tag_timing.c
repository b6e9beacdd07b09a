#include "blocks/tag/tag_timing.h"

#include "phy/timing.h"
#include <math.h>

/* The standard allows up to 20 ms for both. */
#define MEMORY_WRITE_S 3e-3
#define CRYPTO_S 1.5e-3

#define READER_ACCURACY 0.01
#define DELIMITER_ACCURACY 0.05

static gen2_divide_ratio divide_ratio(const gen2_command *query)
{
    return query->dr ? GEN2_DR_64_3 : GEN2_DR_8;
}

gen2_tag_link gen2_tag_link_of(const gen2_command *query, double trcal_s)
{
    return (gen2_tag_link){
        .coding = (gen2_coding)(1U << query->m),
        .trext = query->trext,
        .blf_hz = gen2_divide_ratio_value(divide_ratio(query)) / trcal_s,
        .tolerance = gen2_blf_tolerance(divide_ratio(query), trcal_s, false),
    };
}

/* Edges are interpolated between samples, and slow ones are the harder to place. */
double gen2_pie_uncertainty_s(const gen2_pie_command *heard, double rate_hz)
{
    return 0.25 / rate_hz + 0.01 * heard->tari_s;
}

static bool outside(double value, double min, double max, double accuracy, double uncertainty)
{
    return value < min * (1 - accuracy) - uncertainty || value > max * (1 + accuracy) + uncertainty;
}

static bool bad_trcal(const gen2_pie_command *heard, const gen2_command *command, double slack)
{
    if (command->type != GEN2_FRAME_QUERY)
        return heard->trcal_s > 0;
    gen2_span range = command->dr ? (gen2_span){33.3e-6, 225e-6} : (gen2_span){17.2e-6, 200e-6};
    return outside(heard->trcal_s, fmax(range.min, 1.1 * heard->rtcal_s),
                   fmin(range.max, 3 * heard->rtcal_s), READER_ACCURACY, slack);
}

uint32_t gen2_pie_violations(const gen2_pie_command *heard, const gen2_command *command,
                             double rate_hz)
{
    double slack = gen2_pie_uncertainty_s(heard, rate_hz), tari = heard->tari_s;
    uint32_t violations = 0;
    if (outside(heard->delimiter_s, GEN2_DELIMITER_S, GEN2_DELIMITER_S, DELIMITER_ACCURACY, slack))
        violations |= GEN2_VIOLATES_DELIMITER;
    if (outside(tari, 6.25e-6, 25e-6, READER_ACCURACY, slack))
        violations |= GEN2_VIOLATES_TARI;
    if (outside(heard->rtcal_s, 2.5 * tari, 3 * tari, READER_ACCURACY, 2 * slack))
        violations |= GEN2_VIOLATES_RTCAL;
    if (bad_trcal(heard, command, slack))
        violations |= GEN2_VIOLATES_TRCAL;
    if (outside(heard->pw_s, fmax(0.265 * tari, 2e-6), 0.525 * tari, READER_ACCURACY, slack))
        violations |= GEN2_VIOLATES_PW;
    return violations;
}

/* Table 6.9 bounds a clock's change only within a reply; between replies only FrT holds. */
static double next_error(gen2_tag_clock *clock, double tolerance)
{
    double error = clock->of_tolerance ? clock->error * tolerance : clock->error;
    if (clock->wander == 0)
        return error;
    return gen2_random_uniform(&clock->random, fmax(error - clock->wander, fmin(error, -tolerance)),
                               fmin(error + clock->wander, fmax(error, tolerance)));
}

gen2_backscatter gen2_tag_schedule(const gen2_tag_link *link, gen2_tag_clock *clock,
                                   const gen2_pie_command *heard, gen2_reply_timing timing,
                                   const gen2_bits *bits)
{
    double error = next_error(clock, link->tolerance);
    double t1_s = gen2_t1_nominal(heard->rtcal_s, link->blf_hz) * (1 + clock->t1_error);
    double wait_s = timing == GEN2_REPLY_IMMEDIATE ? t1_s
                    : timing == GEN2_REPLY_DELAYED ? MEMORY_WRITE_S
                                                   : CRYPTO_S;
    return (gen2_backscatter){
        .coding = link->coding,
        .trext = link->trext || timing != GEN2_REPLY_IMMEDIATE,
        .start_s = heard->end_s + wait_s * (1 - error),
        .blf_hz = link->blf_hz * (1 + error) * (1 + clock->blf_error),
        .drift = clock->drift,
        .bits = bits,
    };
}
