#include "blocks/channel.h"

/* A tag at 2 m is 12 dB weaker than at 1 m, and half its step is 6 dB less again: that leaves it
 * an Eb/N0 of 30 dB at 640 kbit/s. */
gen2_air gen2_air_default(void)
{
    return (gen2_air){
        .leakage_db = -10,
        .backscatter_db = -35,
        .noise_db_hz = -141,
        .fading_hz = 2,
        .range_m = 8,
    };
}
