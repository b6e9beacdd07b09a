/* A whole reader on the simulated air, with a count of what the tags really sent. */
#ifndef GEN2_TESTS_READER_SLOT_RIG_H
#define GEN2_TESTS_READER_SLOT_RIG_H

#include "blocks/channel/channel.h"
#include "blocks/reader/reader.h"

#define SLOT_RIG_LEAKAGE_DB (-10)

typedef struct slot_rig {
    gen2_reader_config config;
    const gen2_access *access; /* may be NULL */
    gen2_air air;
    gen2_placed_tag tag; /* the model of all tags, whose EPCs are numbered */
    size_t tag_count;
    double farthest_m; /* if not 0, they are spread from the model's distance to this */
    uint64_t seed;
    size_t chunk; /* 0 is as long as the latency allows */
    /* If set, it may add to or change what the reader hears. `first` counts samples. */
    void (*disturb)(const struct slot_rig *rig, gen2_sample *heard, size_t count, uint64_t first);
    void (*on_read)(const struct slot_rig *rig, const gen2_frame *epc);
    void *context;

    /* Results. */
    gen2_reader_stats stats;
    gen2_channel_stats sent;
    uint32_t violations; /* of all replies */
    unsigned notices;
    char notice[512]; /* the last */
} slot_rig;

/* One legal tag 34 dB under the leakage, on quiet air. The link is a name, or "auto". */
slot_rig slot_rig_begin(const char *link, double latency_us, uint64_t seed);
void slot_rig_set_ebn0(slot_rig *rig, double ebn0_db);
/* `level_db` is against the leakage. The reader sends PR-ASK with a Tari of 25 us. */
void slot_rig_add_signal(slot_rig *rig, bool is_reader, double offset_hz, double level_db);

void slot_rig_run(slot_rig *rig);
/* Reads the one tag again and again, and returns the share of its replies that led to an EPC. */
double slot_rig_share_read(slot_rig *rig, unsigned about_reads);

#endif
