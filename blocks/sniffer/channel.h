/* One carrier in the band, and the monitor that is given it. */
#ifndef GEN2_BLOCKS_SNIFFER_CHANNEL_H
#define GEN2_BLOCKS_SNIFFER_CHANNEL_H

#include "blocks/sniffer/monitor.h"
#include "phy/sniff/channelizer.h"
#include "phy/sniff/survey.h"

/* A receiver's image and spurs are at least 22 dB under the carrier that makes them. */
#define GEN2_SPUR_POWER 6e-3

#define GEN2_MAX_DROWNING 2
#define GEN2_CHANNEL_FILTERS 3

typedef struct gen2_band_channel {
    bool open;      /* its carrier is on, or has only just been */
    bool monitored; /* the monitor has begun */
    gen2_line carrier;
    double centre_hz; /* of its samples */
    double since_s;   /* when it came on, at the earliest */
    bool tone;        /* it has been on for long without a command */
    double found_s;   /* when a survey last took it for a carrier */
    double on_s;      /* when it was last seen at all */
    uint32_t reader;  /* 0 until it has sent a command of its own */
    double blf_hz;    /* that the filters were made for; 0 if it was unknown */
    /* Replies need all the room there is. Commands need only that no neighbour beats with them. */
    gen2_channel_filter wide, narrow;
    /* The strongest of the neighbours whose tags may drown ours, and where those would. */
    const struct gen2_band_channel *drowning[GEN2_MAX_DROWNING];
    gen2_channel_filter sidebands;
    gen2_monitor monitor;
    /* Its last command that was passed on, which a spur would repeat. */
    double command_s, command_duration_s;
    bool echoing; /* its last command was such a repeat of another channel's */
} gen2_band_channel;

/* Makes a channel's filters, against the other open ones among these. */
void gen2_band_channel_design(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                              const gen2_band_channel *all, size_t count);

/* Gives its monitor the channelizer's latest samples. `room` holds a transform for each filter. */
void gen2_band_channel_feed(gen2_band_channel *channel, const gen2_channelizer *channelizer,
                            size_t count, gen2_sample *room);

#endif
