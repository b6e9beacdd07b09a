/* A write cut short over samples: what the carrier does, and what the tag then holds. */
#include "blocks/channel/channel.h"
#include "blocks/station.h"
#include "support/check.h"
#include <complex.h>
#include <gen2/reader.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define RATE_HZ 1e6
#define CHUNK 20
#define OLD_EPC "x3074257BF7194E40"
#define NEW_EPC "x11112222333344445555"

typedef enum cut {
    UNDERFLOW,
    FADE,
    STOP,
    STOP_AT_ONCE,
    DEPARTURE_AND_STOP,
    CUTS,
    NO_CUT = CUTS
} cut;

typedef struct trial {
    cut cut;
    double cut_s;
    gen2_region region;
    /* Results. */
    size_t outcomes;
    gen2_outcome outcome;
    gen2_bits epc;
    gen2_reader_stats stats;
    double powered_s, first_command_s, first_write_s, last_write_s, owed_until_s;
    double first_write_hz, last_write_hz;
} trial;

static void take_event(trial *t, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    if (event->kind == GEN2_EVENT_OUTCOME) {
        t->outcomes++;
        t->outcome = event->outcome;
    } else if (event->kind == GEN2_EVENT_FRAME && gen2_frame_from_tag(frame->type)) {
        t->owed_until_s = 0;
    } else if (event->kind == GEN2_EVENT_FRAME) {
        assert_true(event->t >= t->owed_until_s);
        t->first_command_s = t->first_command_s ? t->first_command_s : event->t;
        if (frame->type != GEN2_FRAME_WRITE)
            return;
        t->owed_until_s = event->t + frame->duration_s + 20e-3 - 2 / RATE_HZ;
        t->first_write_hz = t->first_write_s ? t->first_write_hz : frame->freq_hz;
        t->first_write_s = t->first_write_s ? t->first_write_s : event->t;
        t->last_write_hz = frame->freq_hz;
        t->last_write_s = event->t;
    }
}

static void step(trial *t, gen2_station *station, gen2_channel *channel, double now_s)
{
    static const double DARK_S[CUTS + 1] = {
        [UNDERFLOW] = 2e-3, [FADE] = 60e-3, [DEPARTURE_AND_STOP] = INFINITY};
    gen2_sample sent[CHUNK], heard[CHUNK];
    station->transmit(station->self, sent, CHUNK);
    if (sent[0] == 0 && sent[CHUNK - 1] == 0 && now_s < t->owed_until_s)
        fail_msg("the carrier fell %.1f ms early", (t->owed_until_s - now_s) * 1e3);
    if (!t->powered_s && cabsf(sent[0]) > 0.8F)
        t->powered_s = now_s;
    if (now_s >= t->cut_s && now_s < t->cut_s + DARK_S[t->cut])
        memset(sent, 0, sizeof sent);
    gen2_channel_execute(channel, sent, heard, CHUNK);
    station->receive(station->self, heard, CHUNK);
    if (now_s >= t->cut_s && now_s < t->cut_s + CHUNK / RATE_HZ) {
        if (t->cut == UNDERFLOW)
            station->interrupted(station->self);
        for (int i = 0; t->cut >= STOP && t->cut < CUTS && i < 1 + (t->cut == STOP_AT_ONCE); i++)
            station->stop(station->self);
    }
    if (station->wanted_frequency(station->self) > 0)
        station->tuned(station->self, station->wanted_frequency(station->self));
    for (gen2_event event; station->next_event(station->self, &event);)
        take_event(t, &event);
}

static trial run(trial t, double select_pause_s)
{
    gen2_placed_tag tag = {.distance_m = 1};
    gen2_filter filter = {.bank = GEN2_BANK_EPC, .bit_offset = 32, .mask = bits_from(OLD_EPC)};
    gen2_tag_memory_init(&tag.memory, &filter.mask, 1);
    gen2_channel *channel = gen2_channel_create(
        &(gen2_channel_config){
            .rate_hz = RATE_HZ, .air = gen2_air_default(), .tags = &tag, .tag_count = 1},
        NULL);
    gen2_reader_config config = {.latency_s = CHUNK / RATE_HZ,
                                 .region = t.region,
                                 .session = 2,
                                 .has_q = true,
                                 .filters = &filter,
                                 .filter_count = 1,
                                 .select_pause_s = select_pause_s};
    gen2_link_parse(&config.link, "fm0-80", NULL);
    config.link.rate_hz = RATE_HZ;
    gen2_reader *reader = gen2_reader_create(&config, NULL);
    gen2_access access = {.operation = GEN2_SET_EPC, .data = bits_from(NEW_EPC)};
    assert_int_equal(gen2_reader_set_access(reader, &access, NULL), GEN2_OK);
    gen2_station *station = gen2_reader_station(reader);
    for (uint64_t at = 0; !station->finished(station->self); at += CHUNK)
        step(&t, station, channel, (double)at / RATE_HZ);
    gen2_tag_memory_epc(gen2_channel_tag_memory(channel, 0), &t.epc);
    gen2_reader_get_stats(reader, &t.stats);
    gen2_reader_destroy(reader);
    gen2_channel_destroy(channel);
    return t;
}

static void assert_report_is_true(const trial *t)
{
    gen2_bits old = bits_from(OLD_EPC), new = bits_from(NEW_EPC);
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(&t->epc, hex);
    const gen2_outcome *outcome = &t->outcome;
    assert_in_range(t->outcomes, 0, 1);
    if (outcome->ok)
        assert_bits_equal(&t->epc, &new);
    else if (!outcome->words_written && !outcome->unconfirmed)
        assert_bits_equal(&t->epc, &old);
    else if (!outcome->unconfirmed)
        assert_bits_equal(&t->epc, &outcome->data);
    else
        assert_contains(outcome->reason, hex);
}

TEST(a_write_is_finished_or_reported_wherever_it_is_cut)
{
    const char *sanitizers = getenv("GEN2_SANITIZE");
    trial whole = run((trial){.cut = NO_CUT}, 0);
    assert_true(whole.outcome.ok &&
                whole.first_command_s - whole.powered_s >= 2500e-6 - CHUNK / RATE_HZ);
    double span_s = whole.last_write_s + 8e-3 - whole.first_write_s;
    for (cut kind = 0; kind < CUTS; kind++) {
        int points = kind == DEPARTURE_AND_STOP || (sanitizers && *sanitizers) ? 3 : 17;
        for (int i = 0; i < points; i++) {
            trial t =
                run((trial){.cut = kind, .cut_s = whole.first_write_s + span_s * i / points}, 0);
            assert_report_is_true(&t);
            assert_int_equal(t.outcomes, 1);
            assert_int_equal(t.outcome.ok, kind <= STOP);
            assert_true(t.stats.air_s < t.cut_s + 1.05);
        }
    }
}

TEST(it_hops_before_a_write_that_might_not_fit)
{
    /* Two pauses, and the write's first word would go 0.22 s into a dwell of 0.4 s. */
    trial t = run((trial){.cut = NO_CUT, .region = GEN2_REGION_FCC}, 0.1);
    assert_true(t.outcome.ok && t.outcomes == 1);
    assert_true(t.first_write_s > 0.4 && t.first_write_hz == t.last_write_hz);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_is_finished_or_reported_wherever_it_is_cut),
        cmocka_unit_test(it_hops_before_a_write_that_might_not_fit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
