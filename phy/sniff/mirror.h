/* Cancels a strong neighbour's tags and splatter where they lie on our own tags' sidebands. What a
 * reader or a tag does to a carrier is the same on both sides of it, so the neighbour's far side,
 * mirrored, is a copy of its near side. The copy brings its own noise: up to 3 dB more in all. */
#ifndef GEN2_PHY_SNIFF_MIRROR_H
#define GEN2_PHY_SNIFF_MIRROR_H

#include <gen2/base.h>

/* `sidebands` is the part of `samples` that a tag needs, and `mirror` the neighbour's mirror image
 * through the same filter. Takes from both of the others what the image explains. */
void gen2_mirror_cancel(const gen2_sample *mirror, size_t count, gen2_sample *sidebands,
                        gen2_sample *samples);

#endif
