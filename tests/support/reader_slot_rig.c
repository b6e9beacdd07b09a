#include "support/reader_slot_rig.h"

#include "blocks/station.h"
#include "phy/timing.h"
#include "util/random.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_CHUNK = 2048
};

slot_rig slot_rig_begin(const char *link, double latency_us, uint64_t seed)
{
    slot_rig rig = {.config = {.latency_s = latency_us / 1e6, .seed = seed},
                    .air = gen2_air_default(),
                    .tag = {.distance_m = 1, .phase_deg = NAN, .clock_error = NAN},
                    .tag_count = 1,
                    .seed = seed};
    rig.air.leakage_db = SLOT_RIG_LEAKAGE_DB;
    rig.air.backscatter_db = SLOT_RIG_LEAKAGE_DB - 34;
    gen2_link *chosen = &rig.config.link;
    if (strcmp(link, "auto") ? gen2_link_parse(chosen, link, NULL)
                             : gen2_link_choose(chosen, rig.config.latency_s, true, NULL))
        abort();
    return rig;
}

static double bit_s(const slot_rig *rig)
{
    return rig->config.link.coding / rig->config.link.blf_hz;
}

void slot_rig_set_ebn0(slot_rig *rig, double ebn0_db)
{
    rig->air.noise_db_hz = rig->air.backscatter_db + 10 * log10(bit_s(rig) / 4) - ebn0_db;
}

void slot_rig_add_signal(slot_rig *rig, bool is_reader, double offset_hz, double level_db)
{
    rig->air.interferers[rig->air.interferer_count++] = (gen2_interferer){
        .level_db = rig->air.leakage_db + level_db,
        .offset_hz = offset_hz,
        .is_reader = is_reader,
        .link = {.coding = GEN2_MILLER4, .blf_hz = 250e3, .modulation = GEN2_PR_ASK}};
}

static gen2_channel *open_channel(const slot_rig *rig)
{
    gen2_placed_tag *tags = calloc(rig->tag_count, sizeof *tags);
    if (!tags)
        abort();
    gen2_random random = gen2_random_seeded(rig->seed, 0);
    for (size_t i = 0; i < rig->tag_count; i++) {
        gen2_bits epc = {0};
        gen2_bits_append(&epc, (uint32_t)i, 32);
        while (epc.length < 96)
            gen2_bits_append(&epc, gen2_random_below(&random, 1 << 16), 16);
        tags[i] = rig->tag;
        gen2_tag_memory_init(&tags[i].memory, &epc, 4);
        if (rig->farthest_m > 0)
            tags[i].distance_m = gen2_random_uniform(&random, rig->tag.distance_m, rig->farthest_m);
    }
    gen2_channel_config config = {.rate_hz = rig->config.link.rate_hz,
                                  .seed = rig->seed,
                                  .air = rig->air,
                                  .tags = tags,
                                  .tag_count = rig->tag_count};
    gen2_channel *channel = gen2_channel_create(&config, NULL);
    free(tags);
    return channel;
}

static void take_events(slot_rig *rig, gen2_station *station)
{
    for (gen2_event event; station->next_event(station->self, &event);) {
        if (event.kind == GEN2_EVENT_NOTICE) {
            memcpy(rig->notice, event.notice, sizeof rig->notice);
            rig->notices++;
        }
        if (event.kind != GEN2_EVENT_FRAME || !gen2_frame_from_tag(event.frame.type))
            continue;
        rig->violations |= event.frame.violations;
        if (rig->on_read && event.frame.type == GEN2_FRAME_EPC && event.frame.crc == GEN2_CRC_OK)
            rig->on_read(rig, &event.frame);
    }
}

static void converse(slot_rig *rig, gen2_station *station, gen2_channel *channel)
{
    double latency = round(rig->config.latency_s * rig->config.link.rate_hz);
    size_t count = rig->chunk ? rig->chunk : (size_t)fmin(latency, MOST_CHUNK);
    for (uint64_t now = 0; !station->finished(station->self); now += count) {
        gen2_sample sent[MOST_CHUNK], heard[MOST_CHUNK];
        station->transmit(station->self, sent, count);
        gen2_channel_execute(channel, sent, heard, count);
        if (rig->disturb)
            rig->disturb(rig, heard, count, now);
        station->receive(station->self, heard, count);
        double wanted_hz = station->wanted_frequency(station->self);
        if (wanted_hz > 0) {
            gen2_channel_tune(channel, wanted_hz);
            station->tuned(station->self, wanted_hz);
        }
        take_events(rig, station);
    }
}

void slot_rig_run(slot_rig *rig)
{
    if (gen2_link_complete(&rig->config.link, NULL))
        abort();
    gen2_channel *channel = open_channel(rig);
    gen2_reader *reader = gen2_reader_create(&rig->config, NULL);
    if (!channel || !reader || (rig->access && gen2_reader_set_access(reader, rig->access, NULL)))
        abort();
    converse(rig, gen2_reader_station(reader), channel);
    gen2_reader_get_stats(reader, &rig->stats);
    rig->sent = gen2_channel_get_stats(channel);
    gen2_reader_destroy(reader);
    gen2_channel_destroy(channel);
}

double slot_rig_share_read(slot_rig *rig, unsigned about_reads)
{
    /* A read, and the empty rounds that end its pass. */
    const double bits_a_pass = 250, commands_s = 4e-3;
    rig->config.duration_s = about_reads * (bits_a_pass * bit_s(rig) + commands_s);
    rig->config.has_q = rig->config.fixed_q = true;
    rig->config.target = GEN2_TARGET_DUAL;
    slot_rig_run(rig);
    /* The run's end may cut the last exchange short. */
    return fmin(1, 2.0 * (double)rig->stats.reads / fmax((double)rig->sent.replies - 2, 1));
}
