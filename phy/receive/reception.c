#include "phy/receive/reception.h"

#include "phy/dsp/plane.h"

#include <math.h>

/* Against the noise in a sample, and against the tag. Fainter leakage has no phase worth referring
 * to. */
static const double LEAST_LEAKAGE = 1, LEAST_LEAKAGE_TO_TAG = 1e-4;

double gen2_reception_phase_deg(const gen2_reception *reception, gen2_sample sent)
{
    bool leaks = gen2_power(reception->leakage) >
                 gen2_max(LEAST_LEAKAGE * reception->noise,
                          LEAST_LEAKAGE_TO_TAG * gen2_power(reception->channel));
    return cargf(reception->channel * conjf(leaks ? reception->leakage : sent)) * 180 / M_PI;
}

double gen2_reception_ebn0_db(const gen2_reception *reception, const gen2_link *link)
{
    double half_step = cabsf(reception->channel) / 2;
    double bit = link->coding * link->rate_hz / link->blf_hz;
    return 10 * log10(half_step * half_step * bit / reception->noise);
}
