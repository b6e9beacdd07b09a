/* Tells readers apart. A carrier that comes on is a known reader that has hopped, if that one is
 * off the air and sends with the same timing and link. */
#ifndef GEN2_BLOCKS_SNIFFER_READERS_H
#define GEN2_BLOCKS_SNIFFER_READERS_H

#include "blocks/sniffer/band.h"
#include "blocks/sniffer/sniffer.h"

typedef struct gen2_reader_traits {
    gen2_line carrier;
    double heard_s;
    double tari_s, rtcal_s;
    double trcal_s; /* 0 until it has sent a Query */
    uint32_t link_bits;
} gen2_reader_traits;

typedef struct gen2_readers {
    gen2_reader_traits traits[GEN2_MAX_READERS];
    uint32_t count;
} gen2_readers;

/* Learns from a command, and gives its channel a reader if it has none. */
void gen2_readers_note(gen2_readers *readers, const gen2_band *band, gen2_band_channel *channel,
                       const gen2_event *command);

#endif
