/* The reader against the emulated tag, each on a radio of its own. */
#include "auth/suites/paper/protocol.h"
#include "blocks/station.h"
#include "blocks/tag/provision.h"
#include "blocks/tag/tag.h"
#include "support/check.h"
#include "support/two_radios.h"
#include "util/error.h"
#include <complex.h>
#include <gen2/access.h>
#include <gen2/reader_auth.h>
#include <math.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

#define EPC "3074257BF7194E4000001A85"
#define EXTRA_T1_S 500e-6
#define MESSAGE_AT 32 /* in an Authenticate */
#define DONE_AT 7     /* in its reply */

static const gen2_paper_pair PAIR = {0x1E7E, 0x51C9};

/* What one station reported. */
typedef struct journal {
    uint64_t commands, replies, successes, hash;
    double change_s; /* the end of the first Write, or of the Authenticate that bears NONCE3 */
    double confirmation_s;
    unsigned working_replies;
    char notice[512];
} journal;

/* A disk that is stalled until `delay_s` of air time after the first command that changes the tag.
 */
static struct {
    sem_t running;
    double delay_s, resumes_s;
    bool broken, resumed;
    gen2_tag_memory memory;
} disk;

static journal of_reader, of_tag;
static gen2_tag_stats tag_stats;

static bool changes_tag(const gen2_frame *frame)
{
    return frame->type == GEN2_FRAME_WRITE ||
           (frame->type == GEN2_FRAME_AUTHENTICATE &&
            gen2_bits_get(&frame->bits, MESSAGE_AT, GEN2_PAPER_STEP_BITS) == GEN2_PAPER_NONCE3);
}

static bool note(void *context, const gen2_event *event)
{
    journal *log = context;
    if (event->kind == GEN2_EVENT_NOTICE && !log->notice[0])
        memcpy(log->notice, event->notice, sizeof log->notice);
    if (event->kind == GEN2_EVENT_OUTCOME)
        log->successes += event->outcome.ok;
    if (event->kind != GEN2_EVENT_FRAME)
        return true;
    const gen2_frame *frame = &event->frame;
    log->hash = log->hash * 31 + gen2_bits_get(&frame->bits, 0, 32) + (uint64_t)(event->t * 1e9);
    if (!gen2_frame_from_tag(frame->type)) {
        log->commands++;
        if (log->change_s == 0 && changes_tag(frame))
            log->change_s = event->t + frame->duration_s;
        return true;
    }
    log->replies++;
    if (frame->answers == GEN2_FRAME_AUTHENTICATE && !gen2_bits_get(&frame->bits, DONE_AT, 1))
        log->working_replies++;
    else if (frame->trext && log->change_s > 0 && log->confirmation_s == 0)
        log->confirmation_s = event->t;
    return true;
}

static two_radios usual_bench(void)
{
    return (two_radios){.rate_hz = 2e6,
                        .latency_s = 400e-6,
                        .offset_hz = 2e3,
                        .delay = 40,
                        .packet = 64,
                        .echo = 5 * I,
                        .snr_db = 30,
                        .reader_observer = {.context = &of_reader, .on_event = note},
                        .tag_observer = {.context = &of_tag, .on_event = note}};
}

static gen2_reader *make_reader(const two_radios *bench, const char *link, double extra_t1_s,
                                gen2_modulation modulation)
{
    gen2_reader_config config = {
        .link = {.rate_hz = bench->rate_hz, .extra_t1_s = extra_t1_s, .modulation = modulation},
        .latency_s = bench->latency_s};
    assert_int_equal(gen2_link_parse(&config.link, link, NULL), GEN2_OK);
    gen2_reader *reader = gen2_reader_create(&config, NULL);
    assert_non_null(reader);
    return reader;
}

static gen2_tag_config tag_config(const two_radios *bench, double extra_t1_s)
{
    return (gen2_tag_config){.rate_hz = bench->rate_hz,
                             .latency_s = bench->latency_s,
                             .extra_t1_s = extra_t1_s,
                             .seed = 1,
                             .epc = EPC};
}

/* Destroys both, and returns how many tags the reader found. */
static uint64_t meet(two_radios *bench, gen2_reader *reader, gen2_tag *tag)
{
    gen2_reader_stats stats;
    assert_non_null(tag);
    of_reader = of_tag = (journal){0};
    two_radios_run(bench, gen2_reader_station(reader), gen2_tag_station(tag));
    gen2_reader_get_stats(reader, &stats);
    gen2_tag_get_stats(tag, &tag_stats);
    gen2_reader_destroy(reader);
    gen2_tag_destroy(tag);
    return stats.unique;
}

static uint64_t inventory(two_radios *bench, const char *link, double extra_t1_s,
                          gen2_modulation modulation)
{
    gen2_tag_config config = tag_config(bench, extra_t1_s);
    return meet(bench, make_reader(bench, link, extra_t1_s, modulation),
                gen2_tag_create(&config, NULL));
}

static void assert_nothing_was_missed(void)
{
    assert_int_equal(of_tag.commands, of_reader.commands);
    assert_int_equal(of_tag.replies, of_reader.replies);
    assert_int_equal(tag_stats.invalid_commands + tag_stats.late_replies, 0);
}

TEST(replies_land_on_the_readers_carrier_with_any_modulation)
{
    const double offsets_hz[] = {2e3, -20e3, 20e3};
    const char *const links[] = {"fm0-40", "m4-160", "m8-250"};
    for (unsigned i = 0; i < 9; i++) {
        two_radios bench = usual_bench();
        bench.offset_hz = offsets_hz[i % 3];
        assert_int_equal(
            inventory(&bench, links[(i + i / 3) % 3], EXTRA_T1_S, (gen2_modulation)(i / 3)), 1);
        assert_nothing_was_missed();
        assert_near(bench.worst_residual_hz, 0, 2);
        assert_near(tag_stats.carrier_offset_hz, bench.offset_hz, 2);
    }
}

TEST(a_weak_reader_is_still_heard)
{
    two_radios bench = usual_bench();
    bench.snr_db = 15;
    assert_int_equal(inventory(&bench, "fm0-40", EXTRA_T1_S, GEN2_DSB_ASK), 1);
    assert_nothing_was_missed();
    assert_near(bench.worst_residual_hz, 0, 5);
}

TEST(its_own_late_echo_costs_no_command_in_any_phase)
{
    const float strengths[] = {1 / 0.7F, 2.5F, 30};
    for (unsigned i = 0; i < 12; i++) {
        two_radios bench = usual_bench();
        bench.latency_s = 100e-6;
        bench.delay = 150;
        bench.offset_hz = 0;
        bench.echo = strengths[i % 3] * cexpf(I * (float)(M_PI - 0.4 * (i % 4)));
        assert_int_equal(inventory(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK), 1);
        assert_nothing_was_missed();
    }
}

TEST(a_quick_radio_meets_the_standards_t1)
{
    two_radios bench = usual_bench();
    bench.latency_s = 150e-6;
    bench.delay = 4;
    assert_int_equal(inventory(&bench, "fm0-40", 0, GEN2_DSB_ASK), 1);
    assert_nothing_was_missed();
    assert_near(tag_stats.t1_mean_s, 250e-6, 1e-6);
    assert_near(tag_stats.advised_extra_t1_s, 0, 0);
}

TEST(a_slow_radio_counts_late_replies_and_names_an_extra_t1_that_works)
{
    const char *flag = "--extra-t1-us ";
    two_radios bench = usual_bench();
    assert_int_equal(inventory(&bench, "fm0-40", 0, GEN2_DSB_ASK), 0);
    assert_true(tag_stats.late_replies > 0);
    assert_int_equal(tag_stats.replies, 0);
    /* A command's end is known one data-1 after it. The margin is 50 to 100 us. */
    assert_near(tag_stats.advised_extra_t1_s, 400e-6 + 50e-6 - 250e-6 + 75e-6, 26e-6);
    assert_contains(of_tag.notice, flag);
    double advised_s = strtod(strstr(of_tag.notice, flag) + strlen(flag), NULL) / 1e6;
    assert_int_equal(inventory(&bench, "fm0-40", advised_s, GEN2_DSB_ASK), 1);
    assert_nothing_was_missed();
    assert_near(tag_stats.t1_mean_s, 250e-6 + advised_s, 1e-6);
}

TEST(a_reader_without_the_extra_t1_is_pointed_out)
{
    two_radios bench = usual_bench();
    gen2_tag_config config = tag_config(&bench, 3e-3);
    meet(&bench, make_reader(&bench, "fm0-40", 0, GEN2_DSB_ASK), gen2_tag_create(&config, NULL));
    assert_contains(of_tag.notice, "give it --extra-t1-us 3000 too");
}

TEST(packet_sizes_change_nothing_and_only_a_seed_repeats_a_run)
{
    two_radios bench = usual_bench();
    inventory(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK);
    uint64_t hash = of_tag.hash;
    bench.packet = 1;
    inventory(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK);
    assert_int_equal(of_tag.hash, hash);
    bench.packet = 64;
    gen2_tag_config config = tag_config(&bench, EXTRA_T1_S);
    config.seed = 0;
    for (int i = 0; i < 2; i++) {
        meet(&bench, make_reader(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK),
             gen2_tag_create(&config, NULL));
        assert_int_not_equal(of_tag.hash, hash);
        hash = of_tag.hash;
    }
}

static gen2_status save(const char *path, const gen2_tag_memory *memory, gen2_error *error)
{
    sem_wait(&disk.running);
    sem_post(&disk.running);
    if (disk.broken)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "%s: disk full", path);
    disk.memory = *memory;
    return GEN2_OK;
}

static void turn_disk(gen2_station *tag, double time_s)
{
    if (!disk.resumed && of_tag.change_s > 0 && time_s > of_tag.change_s + disk.delay_s) {
        disk.resumed = true;
        disk.resumes_s = time_s;
        sem_post(&disk.running);
    }
    if (disk.resumed)
        tag->settle(tag->self);
}

static gen2_tag *tag_on_disk(two_radios *bench, const char *epc, double delay_s, bool broken)
{
    gen2_tag_config config = tag_config(bench, EXTRA_T1_S);
    gen2_secret secret = gen2_paper_secret(PAIR, GEN2_PAPER_DEFAULT_N);
    gen2_provision(&disk.memory, epc, 1, &gen2_paper_tag_suite, &secret, NULL);
    sem_init(&disk.running, 0, 0);
    disk.delay_s = delay_s;
    disk.broken = broken;
    disk.resumed = false;
    bench->after_packet = turn_disk;
    return gen2_tag_create_from(&config, &disk.memory, save, "tag.json", NULL);
}

static void authenticate(double disk_delay_s, bool broken)
{
    two_radios bench = usual_bench();
    gen2_backend *backend = gen2_backend_open(&(gen2_backend_config){.seeded = true}, NULL);
    gen2_authenticator_config config = {.backend = backend, .suite = gen2_suite_find("paper")};
    gen2_enrollment enrollment = {.label = "pallet-7",
                                  .secret = gen2_paper_secret(PAIR, GEN2_PAPER_DEFAULT_N)};
    assert_int_equal(gen2_backend_enroll(backend, config.suite, &enrollment, NULL), GEN2_OK);
    gen2_authenticator *authenticator = gen2_authenticator_create(&config, NULL);
    gen2_reader *reader = make_reader(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK);
    gen2_reader_set_authenticator(reader, authenticator);
    meet(&bench, reader, tag_on_disk(&bench, NULL, disk_delay_s, broken));
    gen2_authenticator_destroy(authenticator);
    gen2_backend_close(backend);
}

static bool disk_holds_first_secret(void)
{
    gen2_secret first = gen2_paper_secret(PAIR, GEN2_PAPER_DEFAULT_N);
    return memcmp(first.bytes, disk.memory.secret.bytes, first.length) == 0;
}

TEST(a_new_key_is_confirmed_only_once_it_is_stored)
{
    for (unsigned working = 0; working <= 3; working += 3) {
        authenticate(working ? 45e-3 : 5e-3, false);
        assert_int_equal(of_reader.successes, 1);
        assert_nothing_was_missed();
        assert_int_equal(tag_stats.stores, 1);
        assert_false(disk_holds_first_secret());
        assert_int_equal(of_reader.working_replies, working);
        assert_near(of_tag.confirmation_s - disk.resumes_s, 1e-3, 1e-3);
    }
}

TEST(a_key_that_cannot_be_stored_is_never_confirmed)
{
    authenticate(1e-3, true);
    assert_int_equal(of_reader.successes, 0);
    assert_true(tag_stats.failed_stores > 0);
    assert_true(disk_holds_first_secret());
    assert_contains(of_tag.notice, "tag.json: disk full");
}

static void write_word(double disk_delay_s, bool broken)
{
    two_radios bench = usual_bench();
    gen2_access access = {
        .operation = GEN2_WRITE, .bank = GEN2_BANK_USER, .data = bits_from("xBEEF")};
    gen2_reader *reader = make_reader(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK);
    assert_int_equal(gen2_reader_set_access(reader, &access, NULL), GEN2_OK);
    meet(&bench, reader, tag_on_disk(&bench, EPC, disk_delay_s, broken));
}

TEST(a_write_is_confirmed_only_once_it_is_stored)
{
    const double delays_s[] = {0, 15e-3, 30e-3};
    for (size_t i = 0; i < GEN2_COUNT(delays_s); i++) {
        write_word(delays_s[i], false);
        assert_int_equal(of_reader.successes, 1);
        assert_int_equal(disk.memory.user[0], 0xBEEF);
        assert_true(of_tag.confirmation_s > disk.resumes_s);
        assert_int_equal(tag_stats.late_replies, delays_s[i] > 20e-3);
    }
    write_word(0, true);
    assert_int_equal(of_reader.successes, 0);
    assert_true(of_tag.confirmation_s == 0);
}

static gen2_reply_timing echo(void *context, const gen2_tag_request *request, gen2_bits *reply)
{
    (void)context;
    gen2_bits_append(reply, 0, 1);
    gen2_bits_append_range(reply, request->bits, 0, request->bits->length);
    return request->addressed ? GEN2_REPLY_IMMEDIATE : GEN2_REPLY_NEVER;
}

TEST(it_answers_a_command_of_its_own)
{
    two_radios bench = usual_bench();
    gen2_tag_config config = tag_config(&bench, EXTRA_T1_S);
    config.suite = &(gen2_tag_suite){.own_command = echo};
    gen2_access access = {.operation = GEN2_SEND,
                          .data = bits_from("xE001 101"),
                          .framing = {.reply = GEN2_REPLY_IMMEDIATE,
                                      .reply_bits = 1 + 19 + 32,
                                      .add_handle = true,
                                      .add_crc = true}};
    gen2_reader *reader = make_reader(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK);
    assert_int_equal(gen2_reader_set_access(reader, &access, NULL), GEN2_OK);
    meet(&bench, reader, gen2_tag_create(&config, NULL));
    assert_int_equal(of_reader.successes, 1);
}

static uint16_t far_word_on_disk;

static gen2_status save_far_word(const char *path, const gen2_tag_memory *memory, gen2_error *error)
{
    (void)path;
    (void)error;
    far_word_on_disk = memory->more_user[0];
    return GEN2_OK;
}

static void wait_for_disk(gen2_station *tag, double time_s)
{
    (void)time_s;
    tag->settle(tag->self);
}

TEST(a_word_deep_in_a_large_memory_is_stored_too)
{
    two_radios bench = usual_bench();
    gen2_tag_config config = tag_config(&bench, EXTRA_T1_S);
    gen2_tag_memory memory;
    gen2_provision(&memory, EPC, 1, NULL, NULL, NULL);
    memory.user_words = 1000;
    assert_true(gen2_provision_user(&memory, NULL, 0));
    gen2_access access = {.operation = GEN2_WRITE,
                          .bank = GEN2_BANK_USER,
                          .word_offset = GEN2_MAX_USER_WORDS,
                          .data = bits_from("xBEEF")};
    gen2_reader *reader = make_reader(&bench, "m4-160", EXTRA_T1_S, GEN2_DSB_ASK);
    assert_int_equal(gen2_reader_set_access(reader, &access, NULL), GEN2_OK);
    bench.after_packet = wait_for_disk;
    meet(&bench, reader, gen2_tag_create_from(&config, &memory, save_far_word, "tag.json", NULL));
    assert_int_equal(of_reader.successes, 1);
    assert_int_equal(far_word_on_disk, 0xBEEF);
}

TEST(bad_settings_are_refused_by_name)
{
    static const struct {
        gen2_tag_config config;
        const char *cause;
    } cases[] = {
        {{.rate_hz = 0}, "sample rate"},
        {{.rate_hz = 2e6, .epc = "123"}, "EPC"},
        {{.rate_hz = 2e6, .latency_s = NAN}, "latency"},
        {{.rate_hz = 2e6, .extra_t1_s = -1}, "extra T1"},
        {{.rate_hz = 2e6, .duration_s = -1}, "duration"},
    };
    for (size_t i = 0; i < GEN2_COUNT(cases); i++) {
        gen2_error error;
        assert_null(gen2_tag_create(&cases[i].config, &error));
        assert_contains(error.message, cases[i].cause);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(replies_land_on_the_readers_carrier_with_any_modulation),
        cmocka_unit_test(a_weak_reader_is_still_heard),
        cmocka_unit_test(its_own_late_echo_costs_no_command_in_any_phase),
        cmocka_unit_test(a_quick_radio_meets_the_standards_t1),
        cmocka_unit_test(a_slow_radio_counts_late_replies_and_names_an_extra_t1_that_works),
        cmocka_unit_test(a_reader_without_the_extra_t1_is_pointed_out),
        cmocka_unit_test(packet_sizes_change_nothing_and_only_a_seed_repeats_a_run),
        cmocka_unit_test(a_new_key_is_confirmed_only_once_it_is_stored),
        cmocka_unit_test(a_key_that_cannot_be_stored_is_never_confirmed),
        cmocka_unit_test(a_write_is_confirmed_only_once_it_is_stored),
        cmocka_unit_test(it_answers_a_command_of_its_own),
        cmocka_unit_test(a_word_deep_in_a_large_memory_is_stored_too),
        cmocka_unit_test(bad_settings_are_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
