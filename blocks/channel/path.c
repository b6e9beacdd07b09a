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

double gen2_path_spread_m(const gen2_path *path, double time_s)
{
    return fmax(distance_m(path, time_s), NEAR_FIELD_M);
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
    return phasor(amplitude_of(level_db) / (fmax(out_m, NEAR_FIELD_M) * fmax(back_m, NEAR_FIELD_M)),
                  path->phase - round_trip);
}
