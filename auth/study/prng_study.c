#include "auth/study/prng_study.h"

#include "auth/suites/paper/lfsr.h"
#include "util/error.h"
#include <gen2/prng.h>
#include <stdlib.h>

#define STAGES 16

typedef struct sweep {
    const gen2_cycle *cycle;
    unsigned length;
    double *statistics; /* for each place on the cycle */
} sweep;

static double passing_share(const sweep *s, gen2_bit_test_kind kind, unsigned parameter)
{
    const gen2_bit_test test = {kind, s->length, parameter};
    const double limit = gen2_bit_test_limit(&test);
    gen2_bit_test_slide(&test, s->cycle->bits, s->cycle->period, s->statistics);
    uint32_t passing = 0;
    for (size_t i = 0; i < s->cycle->period; i++)
        passing += (s->statistics[i] <= limit) * s->cycle->seeds_at[i];
    return (double)passing / s->cycle->seeds;
}

static gen2_status run_bit_tests(const gen2_cycle *cycle, gen2_prng_study *study, gen2_error *error)
{
    const sweep s = {cycle, (unsigned)study->bits,
                     gen2_allocate(cycle->period, sizeof(double), error)};
    if (!s.statistics)
        return GEN2_ERR_SYSTEM;
    study->frequency = passing_share(&s, GEN2_TEST_FREQUENCY, 0);
    study->serial = passing_share(&s, GEN2_TEST_SERIAL, 0);
    study->runs = passing_share(&s, GEN2_TEST_RUNS, 0);
    study->long_run = passing_share(&s, GEN2_TEST_LONG_RUN, 0);
    study->widest_poker = gen2_widest_poker(study->bits);
    for (unsigned width = GEN2_STUDY_MIN_POKER_WIDTH; width <= study->widest_poker; width++)
        study->poker[width] = passing_share(&s, GEN2_TEST_POKER, width);

    const unsigned shifts = (unsigned)(study->bits / 2);
    double sum = study->first_shift = passing_share(&s, GEN2_TEST_AUTOCORRELATION, 1);
    for (unsigned shift = 2; shift <= shifts; shift++)
        sum += passing_share(&s, GEN2_TEST_AUTOCORRELATION, shift);
    study->every_shift = sum / shifts;
    free(s.statistics);
    return GEN2_OK;
}

static gen2_status measure_filter(gen2_function_measures *measures, gen2_error *error)
{
    uint8_t table[1 << STAGES];
    for (size_t state = 0; state < sizeof table; state++)
        table[state] = (uint8_t)gen2_lfsr_filter((uint16_t)state);
    return gen2_measure_function(table, STAGES, measures, error);
}

gen2_status gen2_study_prng(size_t bits, gen2_prng_study *study, gen2_error *error)
{
    if (bits < GEN2_STUDY_MIN_BITS || bits > GEN2_STUDY_MAX_BITS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the report tests %d to %d bits a seed, not %zu",
                         GEN2_STUDY_MIN_BITS, GEN2_STUDY_MAX_BITS, bits);
    gen2_cycle cycle;
    gen2_status status = gen2_cycle_trace(&cycle, bits + GEN2_PRNG_PERIOD, error);
    if (status != GEN2_OK)
        return status;
    *study = (gen2_prng_study){
        .bits = bits,
        .seeds = cycle.seeds,
        .period_bits = gen2_least_period(cycle.bits, cycle.period),
    };
    status = run_bit_tests(&cycle, study, error);
    /* Two periods settle the complexity of a periodic sequence. */
    if (status == GEN2_OK)
        status =
            gen2_linear_complexity(cycle.bits, 2 * cycle.period, &study->linear_complexity, error);
    if (status == GEN2_OK)
        status = measure_filter(&study->filter, error);
    if (status == GEN2_OK)
        status = gen2_measure_criteria(&cycle, &study->criteria, error);
    gen2_cycle_release(&cycle);
    return status;
}
