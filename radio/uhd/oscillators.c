#include "radio/uhd/oscillators.h"

#include "blocks/reader/hopping.h"
#include <math.h>

#define LEAST_OFFSET_HZ 3e6
/* Half the passband of the narrowest daughterboards. */
#define ANALOG_REACH_HZ 20e6
#define MID_BAND_HZ 915e6

/* At a multiple of the rate the device's filters have a null. */
double gen2_uhd_rx_lo_offset(double freq_hz, double rate_hz)
{
    double offset_hz = rate_hz * ceil(LEAST_OFFSET_HZ / rate_hz);
    if (offset_hz + rate_hz / 2 > ANALOG_REACH_HZ)
        return 0;
    return freq_hz > MID_BAND_HZ ? -offset_hz : offset_hz;
}

static gen2_region band_of(double freq_hz)
{
    if (freq_hz >= 902e6 && freq_hz <= 928e6)
        return GEN2_REGION_FCC;
    return freq_hz >= 865e6 && freq_hz <= 868e6 ? GEN2_REGION_ETSI : GEN2_REGION_NONE;
}

double gen2_uhd_tx_lo_offset(double freq_hz, double rate_hz, gen2_region region)
{
    if (region == GEN2_REGION_NONE || region >= GEN2_REGION_OWN)
        region = band_of(freq_hz);
    if (region == GEN2_REGION_NONE)
        return 0;
    const gen2_hopping plan = gen2_hopping_plan(&(gen2_reader_config){.region = region});
    double wanted_hz = fabs(gen2_uhd_rx_lo_offset(freq_hz, rate_hz)), best_hz = 0;
    for (unsigned i = 0; i < plan.count; i++) {
        double offset_hz = plan.channels_hz[i] - freq_hz;
        if (fabs(offset_hz) <= wanted_hz && fabs(offset_hz) > fabs(best_hz))
            best_hz = offset_hz;
    }
    return best_hz;
}
