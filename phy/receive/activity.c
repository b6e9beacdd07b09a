#include "phy/receive/activity.h"

static const double ACTIVE_LEVEL = 2.5;

static const double READ_SHARE = 0.4; /* of a tag's energy, at an unknown subcarrier phase */
static const double FADED = 1e-3;     /* of the loudest: the signal's own tail */
static const unsigned SPELL_BITS = 8;

void gen2_activity_start(gen2_activity *activity, gen2_coding coding, double period, double noise)
{
    /* More than two cycles would miss a tag whose clock is far off. */
    unsigned cycles = coding >= GEN2_MILLER4 ? 2 : 1;
    *activity = (gen2_activity){
        .period = period, .noise = noise, .cycles = cycles, .readings_a_bit = coding / cycles};
}

double gen2_activity_due(const gen2_activity *activity)
{
    return activity->next + (activity->cycles + 0.25) * activity->period;
}

static double recent_mean(const gen2_activity *activity, size_t readings)
{
    double sum = 0;
    for (size_t i = 1; i <= readings; i++)
        sum += activity->readings[(activity->count - i) % GEN2_ACTIVITY_HISTORY];
    return sum / (double)readings;
}

static void extend_spell(gen2_activity *activity)
{
    double readings = (double)activity->active_readings +
                      activity->passed / (activity->cycles * activity->period);
    activity->heard |= readings >= SPELL_BITS * activity->readings_a_bit;
}

void gen2_activity_read(gen2_activity *activity, const gen2_integrator *integrator)
{
    double period = activity->period;
    gen2_vector in_phase = 0, quadrature = 0;
    for (unsigned i = 0; i < activity->cycles; i++) {
        in_phase += gen2_ripple(integrator, activity->next, period);
        quadrature += gen2_ripple(integrator, activity->next + period / 4, period);
        activity->next += period;
    }
    double of_noise = 2 * activity->cycles * activity->noise / period;
    activity->readings[activity->count++ % GEN2_ACTIVITY_HISTORY] =
        (gen2_power(in_phase) + gen2_power(quadrature)) / of_noise;

    if (++activity->fresh <= activity->readings_a_bit)
        return;

    double level = recent_mean(activity, activity->readings_a_bit + 1);
    activity->loudest = gen2_max(level, activity->loudest);
    if (level > gen2_max(FADED * activity->loudest, ACTIVE_LEVEL)) {
        activity->last_active = activity->next;
        activity->active_readings++;
        extend_spell(activity);
    } else {
        activity->active_readings = 0;
        activity->passed = 0;
    }
}

double gen2_activity_loudest_ebn0(const gen2_activity *activity)
{
    return (activity->loudest - 1) * activity->readings_a_bit / READ_SHARE;
}

void gen2_activity_pass(gen2_activity *activity, double until)
{
    /* A spell goes on through readings that come to nothing, as those of a crowd do. But noise too
     * can be read for a moment, so that alone begins none. */
    if (activity->active_readings > activity->readings_a_bit)
        activity->passed += gen2_max(until - activity->next, 0);
    activity->next = activity->last_active = until;
    activity->fresh = 0;
    activity->active_readings += !activity->active_readings;
    extend_spell(activity);
}
