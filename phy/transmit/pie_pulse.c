/* Lengths here are in Tari. An edge lasts twice its `half_edge`, and takes 0.96 of that one half to
 * go from 10 to 90 %. The edges are as slow as the pulse and the 0.33 Tari of 6.3.1.2 allow. */
#include "phy/transmit/pie_pulse.h"

#include "phy/timing.h"

#include <complex.h>
#include <math.h>

static const double HILBERT_REACH = 1;
static const double HILBERT_TAPER = 0.6;
static const double LOG_FLOOR = 0.02; /* keeps the logarithm of a 100 % pulse finite */

double gen2_smooth_step(double x)
{
    if (fabs(x) >= 1)
        return x > 0;
    return (1 + x + sin(M_PI * x) / M_PI) / 2;
}

double gen2_smooth_ramp(double x)
{
    if (fabs(x) >= 1)
        return fmax(x, 0);
    return (1 + x) * (1 + x) / 4 - (1 + cos(M_PI * x)) / (2 * M_PI * M_PI);
}

/* Takes away the lower sideband and keeps the envelope, by giving the pulse the phase of a
 * minimum-phase signal: the Hilbert transform of the envelope's logarithm. A plain Hilbert pair
 * would bend the envelope past the standard's limits at these depths. */
static void remove_lower_sideband(gen2_pie_pulse *pulse)
{
    const int reach = (int)(HILBERT_REACH * GEN2_PULSE_POINTS_A_TARI);
    float phase[GEN2_PULSE_MAX_POINTS] = {0};
    for (int i = reach; i + reach < (int)pulse->points; i++) {
        double log_envelope = log(fmax(crealf(pulse->gain[i]), LOG_FLOOR));
        for (int lag = 1; lag < reach; lag += 2) {
            double taper = 1 - HILBERT_TAPER * lag * lag / (reach * reach);
            float term = (float)(log_envelope * taper * 2 / (M_PI * lag));
            phase[i + lag] += term;
            phase[i - lag] -= term;
        }
    }
    for (size_t i = 0; i < pulse->points; i++)
        pulse->gain[i] *= cexpf(I * phase[i]);
}

static double reach_of(const gen2_link *link, double half_edge)
{
    return half_edge + (link->modulation == GEN2_SSB_ASK ? HILBERT_REACH : 0);
}

static void design(gen2_pie_pulse *pulse, const gen2_link *link, double width, double half_edge)
{
    double tari = link->tari_s * link->rate_hz;
    double reach = reach_of(link, half_edge);
    pulse->width = width * tari;
    pulse->reach = reach * tari;
    pulse->points = (size_t)ceil((width + 2 * reach) * GEN2_PULSE_POINTS_A_TARI) + 1;
    pulse->points_a_sample = GEN2_PULSE_POINTS_A_TARI / tari;

    double deepest = 2 * gen2_smooth_step(width / 2 / half_edge) - 1;
    for (size_t i = 0; i < pulse->points; i++) {
        double time = (double)i / GEN2_PULSE_POINTS_A_TARI - reach;
        double fallen = gen2_smooth_step(time / half_edge);
        double risen = gen2_smooth_step((time - width) / half_edge);
        if (link->modulation == GEN2_PR_ASK)
            pulse->gain[i] = (float)(1 - fallen - risen);
        else
            pulse->gain[i] = (float)(1 - link->depth * (fallen - risen) / deepest);
    }
    if (link->modulation == GEN2_SSB_ASK)
        remove_lower_sideband(pulse);
}

void gen2_pie_pulse_design_symbol(gen2_pie_pulse *pulse, const gen2_link *link)
{
    double low = link->pw_tari, high = 1 - low;
    double half_edge = fmin(low, high) / 2;
    if (link->modulation == GEN2_SSB_ASK)
        half_edge = 0.63 * fmin(low, high);
    /* The two halves of a phase reversal run into one sweep through zero. */
    if (link->modulation == GEN2_PR_ASK)
        half_edge = fmin(1.1 * low, 0.57 * high);
    design(pulse, link, low, fmin(half_edge, link->modulation == GEN2_PR_ASK ? 0.365 : 0.32));
}

static double delimiter_half_edge(const gen2_link *link)
{
    return link->modulation == GEN2_DSB_ASK ? 0.25 : 0.31;
}

void gen2_pie_pulse_design_delimiter(gen2_pie_pulse *pulse, const gen2_link *link)
{
    design(pulse, link, GEN2_DELIMITER_S / link->tari_s, delimiter_half_edge(link));
}

double gen2_pie_delimiter_reach_s(const gen2_link *link)
{
    return reach_of(link, delimiter_half_edge(link)) * link->tari_s;
}
