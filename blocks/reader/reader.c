#include "blocks/reader/reader.h"

#include "blocks/reader/reader_station.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>

#define EVENT_CAPACITY 4096
#define DEFAULT_Q 4
#define MAX_LATENCY_S 1.0
#define MAX_SELECT_PAUSE_S 0.1
#define SLOWEST_TAG_CLOCK 1.25 /* Table 6.9 allows 22 %, and a reply may drift */
#define TURN_S 1e-3            /* T1 and T2 on the slowest link */

static gen2_status check_config(const gen2_reader_config *config, gen2_error *error)
{
    if (!(config->latency_s >= 0 && config->latency_s <= MAX_LATENCY_S))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the latency must be from 0 to 1 s");
    if (!(config->duration_s >= 0))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the duration must not be negative");
    if (gen2_hopping_check(config, error))
        return GEN2_ERR_INPUT;
    if (!(config->select_pause_s >= 0 && config->select_pause_s <= MAX_SELECT_PAUSE_S))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the pause after a Select must be from 0 to 0.1 s");
    if (config->filter_count > GEN2_MAX_FILTERS)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a reader takes at most %d masks",
                         GEN2_MAX_FILTERS);
    return GEN2_OK;
}

static gen2_inventory_config inventory_config(const gen2_reader_config *config,
                                              const gen2_link *link)
{
    gen2_inventory_config inventory = {
        .link = *link,
        .session = config->session,
        .q = config->has_q ? config->q : DEFAULT_Q,
        .target = config->target,
        .fixed_q = config->fixed_q,
        .keep_flags = config->keep_flags,
        .recover_collisions = !config->no_collision_recovery,
        .endless = config->duration_s > 0,
        .capacity = GEN2_POPULATION_CAPACITY,
        .max_tags = config->max_tags,
        .filters.count = config->filter_count,
        .select_pause_s = config->select_pause_s,
    };
    for (size_t i = 0; i < config->filter_count; i++)
        inventory.filters.items[i] = config->filters[i];
    return inventory;
}

static void start_clock(gen2_reader *reader, const gen2_reader_config *config)
{
    gen2_exchange *exchange = &reader->exchange;
    gen2_carrier_clock_init(&reader->clock, config, exchange->link.rate_hz, exchange->modulator);
    exchange->latency = reader->clock.latency;
    exchange->recover_collisions = !config->no_collision_recovery;
    exchange->freq_hz = config->freq_hz > 0 ? config->freq_hz : NAN;
    reader->pipelined = !config->no_pipelining;
    reader->advice = gen2_latency_advice_for(&exchange->link, reader->pipelined);
}

gen2_reader *gen2_reader_create(const gen2_reader_config *config, gen2_error *error)
{
    gen2_link link = config->link;
    if (check_config(config, error) || gen2_link_complete(&link, error))
        return NULL;
    gen2_reader *reader = gen2_allocate(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    gen2_inventory_config inventory = inventory_config(config, &link);
    reader->events = gen2_event_queue_create(EVENT_CAPACITY, error);
    if (!reader->events ||
        gen2_inventory_init(&reader->inventory, &inventory, reader->events, error) ||
        gen2_exchange_init(&reader->exchange, &link, reader->events, error)) {
        gen2_reader_destroy(reader);
        return NULL;
    }
    reader->station = gen2_reader_as_station(reader);
    start_clock(reader, config);
    return reader;
}

void gen2_reader_destroy(gen2_reader *reader)
{
    if (!reader)
        return;
    gen2_exchange_release(&reader->exchange);
    gen2_inventory_release(&reader->inventory);
    gen2_event_queue_destroy(reader->events);
    free(reader);
}

gen2_station *gen2_reader_station(gen2_reader *reader)
{
    return &reader->station;
}

void gen2_reader_set_procedure(gen2_reader *reader, gen2_procedure procedure)
{
    gen2_inventory_set_procedure(&reader->inventory, procedure);
}

gen2_status gen2_reader_set_accesses(gen2_reader *reader, const gen2_access *list, size_t count,
                                     gen2_error *error)
{
    const gen2_link *link = &reader->exchange.link;
    gen2_pace pace = {
        .reader_bit_s = link->data1_tari * link->tari_s,
        .tag_bit_s = SLOWEST_TAG_CLOCK * link->coding / link->blf_hz,
        .turn_s = TURN_S + link->extra_t1_s + reader->exchange.latency / reader->clock.rate_hz,
        .dwell_s = reader->clock.hopping.dwell_s,
    };
    gen2_status status = gen2_accessor_init(&reader->accessor, list, count, pace, error);
    if (status == GEN2_OK)
        gen2_inventory_set_accessor(&reader->inventory, &reader->accessor);
    return status;
}

gen2_status gen2_reader_set_access(gen2_reader *reader, const gen2_access *access,
                                   gen2_error *error)
{
    return gen2_reader_set_accesses(reader, access, 1, error);
}

void gen2_reader_get_stats(const gen2_reader *reader, gen2_reader_stats *stats)
{
    const gen2_inventory_counts *counts = &reader->inventory.counts;
    const gen2_exchange *exchange = &reader->exchange;
    *stats = (gen2_reader_stats){
        .air_s = gen2_carrier_clock_air_s(&reader->clock),
        .hop_position = gen2_carrier_clock_hop_position(&reader->clock),
        .unique = counts->unique,
        .reads = counts->reads,
        .most_reads_in_a_pass = counts->most_reads_in_a_pass,
        .bad_crcs = counts->bad_crcs,
        .rounds = counts->rounds,
        .empty_slots = counts->slots[GEN2_SLOT_EMPTY],
        .single_slots = counts->slots[GEN2_SLOT_SINGLE],
        .collided_slots = counts->slots[GEN2_SLOT_COLLIDED],
        .recovered_slots = counts->recovered_slots,
        .acks = counts->acks,
        .unanswered_acks = counts->unanswered_acks,
        .late_commands = exchange->late_commands,
        .succeeded = reader->inventory.visit.succeeded,
        .failed = reader->inventory.visit.failed,
        .abandoned_passes = counts->abandoned_passes,
        .hops = reader->clock.hops,
        .dropped_events = gen2_event_queue_dropped(reader->events),
        .t2_mean_s = exchange->t2_count ? exchange->t2_sum_s / (double)exchange->t2_count : NAN,
        .t2_max_s = exchange->t2_max_s,
        .loop_delay_s =
            exchange->loop_delay_known ? exchange->loop_delay / reader->clock.rate_hz : NAN,
    };
}
