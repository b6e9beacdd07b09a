#include "blocks/channel/path.h"

#include "blocks/channel/levels.h"

#define LIGHT_M_S 299792458.0
#define NEAR_FIELD_M 0.25 /* a tag gets no stronger inside this distance */

static double distance_m(const gen2_path *path, double time_s)
{
    const gen2_motion *motion = &path->motion;
    double swing = motion->vibration_m > 0 ? sin(2 * M_PI * motion->vibration_hz * time_s) : 0;
    return fabs(path->distance_m + motion->speed_m_s * time_s + motion->vibration_m * swing);
}

/* The antenna passes 1 / (1 + j x) of the signal, once each way. */
static double detuning(const gen2_path *path, double freq_hz)
{
    const gen2_resonance *antenna = &path->resonance;
    return antenna->freq_hz > 0 && freq_hz > 0
               ? 2 * (freq_hz - antenna->freq_hz) / antenna->bandwidth_hz
               : 0;
}

double gen2_path_loss_m(const gen2_path *path, double freq_hz, double time_s)
{
    double x = detuning(path, freq_hz);
    return fmax(distance_m(path, time_s), NEAR_FIELD_M) * sqrt(1 + x * x);
}

/* The amplitude falls with the distance on the way out, and again on the way back. */
gen2_sample gen2_path_step(const gen2_path *path, const gen2_air *air, double freq_hz,
                           double time_s, bool second)
{
    double out_m = distance_m(path, time_s), back_m = out_m;
    double level_db = air->backscatter_db + path->fade_db;
    if (second) {
        back_m =
            hypot(out_m * cos(path->bearing), out_m * sin(path->bearing) - air->second.spacing_m);
        level_db += air->second.gain_db;
    }
    double round_trip = 2 * M_PI * (out_m + back_m + 2 * air->cable_m) * freq_hz / LIGHT_M_S;
    double x = detuning(path, freq_hz);
    double loss = fmax(out_m, NEAR_FIELD_M) * fmax(back_m, NEAR_FIELD_M) * (1 + x * x);
    return phasor(amplitude_of(level_db) / loss, path->phase - round_trip - 2 * atan(x));
}
