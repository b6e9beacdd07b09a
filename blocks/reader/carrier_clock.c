#include "blocks/reader/carrier_clock.h"

#include "phy/timing.h"

#define SAME_CHANNEL_HZ 1e3 /* a radio tunes to within a few hertz of what it is asked */

/* The start of a rest may still hold the carrier, on its way back through the radio. */
static void rest_until(gen2_carrier_clock *clock, double wake)
{
    clock->phase = GEN2_RESTING;
    clock->wake = wake;
    gen2_dc_remover_expect_silence(
        &clock->dc_remover, (uint64_t)wake,
        (uint64_t)((GEN2_POWER_OFF_S - GEN2_MAX_LOOP_DELAY_S) * clock->rate_hz));
}

void gen2_carrier_clock_init(gen2_carrier_clock *clock, const gen2_reader_config *config,
                             double rate_hz, gen2_pie_modulator *modulator)
{
    *clock = (gen2_carrier_clock){
        .phase = GEN2_TUNING,
        .modulator = modulator,
        .rate_hz = rate_hz,
        .latency = round(config->latency_s * rate_hz),
        .run_end = config->duration_s > 0 ? ceil(config->duration_s * rate_hz) : INFINITY,
        .hopping = gen2_hopping_plan(config),
    };
    clock->wanted_hz = gen2_hopping_next(&clock->hopping);
    clock->wake = clock->latency + ceil(clock->hopping.wait_s * rate_hz);
    /* An earlier run may have only just turned the carrier off. */
    if (clock->wanted_hz == 0 || fabs(clock->wanted_hz - config->freq_hz) <= SAME_CHANNEL_HZ)
        rest_until(clock, clock->wake + ceil(GEN2_POWER_OFF_S * rate_hz));
}

double gen2_carrier_clock_power_up(gen2_carrier_clock *clock)
{
    double now = gen2_horizon(clock);
    clock->dwell_end = now + gen2_hopping_begin_dwell(&clock->hopping) * clock->rate_hz;
    clock->phase = GEN2_TALKING;
    return gen2_pie_modulator_power(clock->modulator, now, true);
}

static void power_down(gen2_carrier_clock *clock, double at)
{
    at = fmax(gen2_horizon(clock), at);
    clock->wake = ceil(gen2_pie_modulator_power(clock->modulator, at, false)) + 1;
}

void gen2_carrier_clock_hop(gen2_carrier_clock *clock, double at)
{
    power_down(clock, at);
    /* The radio may retune only when the ramp has left the antenna. */
    clock->wake += clock->latency;
    clock->wanted_hz = gen2_hopping_next(&clock->hopping);
    clock->hops++;
    clock->phase = GEN2_TUNING;
}

void gen2_carrier_clock_finish(gen2_carrier_clock *clock, double at)
{
    if (clock->phase == GEN2_TALKING)
        power_down(clock, at);
    else if (clock->phase == GEN2_RESTING)
        clock->wake = gen2_horizon(clock);
    clock->phase = GEN2_FINISHING;
}

void gen2_carrier_clock_time_edge(gen2_carrier_clock *clock, double from,
                                  const gen2_reply_receiver *receiver)
{
    clock->sent_edge = clock->heard_edge = gen2_edge_finder_begin(
        (uint64_t)from, (uint64_t)(from + GEN2_MAX_LOOP_DELAY_S * clock->rate_hz));
    clock->heard_edge.receiver = receiver;
}

bool gen2_carrier_clock_measure(gen2_carrier_clock *clock, const gen2_sample *samples, size_t count)
{
    if (clock->heard < clock->dc_remover.until)
        gen2_dc_remover_learn(&clock->dc_remover, samples, clock->heard, count);
    if (clock->heard >= clock->heard_edge.until)
        return false;
    gen2_edge_finder_watch(&clock->heard_edge, samples, clock->heard, count);
    double delay = clock->heard_edge.edge - clock->sent_edge.edge;
    if (isnan(delay))
        return false;
    clock->loop_delay = fmax(0, delay);
    return true;
}

double gen2_carrier_clock_wanted_hz(const gen2_carrier_clock *clock)
{
    return clock->phase == GEN2_TUNING && gen2_horizon(clock) >= clock->wake ? clock->wanted_hz : 0;
}

void gen2_carrier_clock_tuned(gen2_carrier_clock *clock)
{
    double rested = clock->wake + GEN2_POWER_OFF_S * clock->rate_hz;
    rest_until(clock, ceil(fmax(clock->dwell_end, rested)));
}

bool gen2_carrier_clock_finished(const gen2_carrier_clock *clock)
{
    return clock->phase == GEN2_FINISHING && (double)clock->heard >= clock->wake;
}

double gen2_carrier_clock_air_s(const gen2_carrier_clock *clock)
{
    return (clock->phase == GEN2_FINISHING ? clock->wake : (double)clock->heard) / clock->rate_hz;
}

double gen2_carrier_clock_hop_position(const gen2_carrier_clock *clock)
{
    double left_s = clock->dwell_end / clock->rate_hz - gen2_carrier_clock_air_s(clock);
    return gen2_hopping_position(&clock->hopping, left_s);
}
