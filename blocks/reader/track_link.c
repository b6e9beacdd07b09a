#include "blocks/reader/track.h"

#include "util/error.h"

/* These BLFs have the tightest tolerance around them, which shortens the wait for a slow tag. */
gen2_status gen2_tracker_fastest_link(gen2_link *link, gen2_error *error)
{
    static const struct {
        double blf_hz, tari_s, data1_tari;
    } FASTEST_FIRST[] = {{640e3, 6.25e-6, 1.5},
                         {320e3, 6.25e-6, 1.5},
                         {160e3, 10e-6, 1.5},
                         {80e3, 20e-6, 1.5},
                         {40e3, 25e-6, 2}};
    gen2_link trial = *link;
    for (size_t i = 0; i < GEN2_COUNT(FASTEST_FIRST); i++) {
        trial = *link;
        trial.coding = GEN2_FM0;
        trial.blf_hz = FASTEST_FIRST[i].blf_hz;
        if (trial.tari_s == 0)
            trial.tari_s = FASTEST_FIRST[i].tari_s;
        if (trial.data1_tari == 0)
            trial.data1_tari = FASTEST_FIRST[i].data1_tari;
        gen2_link whole = trial;
        if (gen2_link_complete(&whole, NULL) == GEN2_OK)
            break;
    }
    *link = trial;
    return gen2_link_complete(link, error);
}
