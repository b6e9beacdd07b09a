/* The shape of one low pulse, as a complex gain on the carrier. */
#ifndef GEN2_PHY_TRANSMIT_PIE_PULSE_H
#define GEN2_PHY_TRANSMIT_PIE_PULSE_H

#include <gen2/link.h>

enum {
    GEN2_PULSE_POINTS_A_TARI = 256,
    GEN2_PULSE_MAX_POINTS = 5 * GEN2_PULSE_POINTS_A_TARI, /* a 2-Tari delimiter in SSB-ASK */
};

/* Lengths are in samples. */
typedef struct gen2_pie_pulse {
    double width; /* between the 50 % points */
    double reach; /* of the shaping, outside each 50 % point */
    double points_a_sample;
    size_t points;
    gen2_sample gain[GEN2_PULSE_MAX_POINTS];
} gen2_pie_pulse;

void gen2_pie_pulse_design_symbol(gen2_pie_pulse *pulse, const gen2_link *link);
void gen2_pie_pulse_design_delimiter(gen2_pie_pulse *pulse, const gen2_link *link);
/* The delimiter's reach, without the cost of designing it. */
double gen2_pie_delimiter_reach_s(const gen2_link *link);

/* The gain at a time counted from `reach` before the falling edge: 1 at first, and 1 or -1 for
 * ever after the pulse. */
static inline gen2_sample gen2_pie_pulse_gain(const gen2_pie_pulse *pulse, double time)
{
    double place = time * pulse->points_a_sample;
    if (place <= 0)
        return 1;
    if (place >= (double)(pulse->points - 1))
        return pulse->gain[pulse->points - 1];
    const gen2_sample *before = &pulse->gain[(int)place];
    return before[0] + (float)(place - (int)place) * (before[1] - before[0]);
}

/* Rises from 0 at -1 to 1 at +1 along the integral of a Hann window. */
double gen2_smooth_step(double x);
/* Its integral: 0 until -1, and x from +1 on. */
double gen2_smooth_ramp(double x);

#endif
