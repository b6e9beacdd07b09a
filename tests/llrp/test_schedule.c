/* The reader's states, triggers and reports, on a made-up clock and with a made-up radio. */
#include "apps/llrp/report_buffer.h"
#include "apps/llrp/state.h"
#include "support/check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define START_S 1000.0

static const llrp_device DEVICE = {
    .channel_count = 1, .modes = {{.link.coding = GEN2_FM0}}, .mode_count = 1};

static struct {
    llrp_reader *reader;
    struct evbuffer *output;
    llrp_task task;
    double now_s;
    bool running;
    unsigned tasks_started;
    char said[4096];
} bench;

static int set_up(void **state)
{
    (void)state;
    memset(&bench, 0, sizeof bench);
    bench.reader = llrp_reader_create(&DEVICE);
    bench.output = evbuffer_new();
    bench.now_s = START_S;
    llrp_reader_connect(bench.reader, bench.output, bench.now_s);
    return evbuffer_drain(bench.output, SIZE_MAX);
}

static int tear_down(void **state)
{
    (void)state;
    llrp_reader_destroy(bench.reader);
    evbuffer_free(bench.output);
    return 0;
}

static void end_task(void)
{
    bench.running = false;
    llrp_reader_hear(bench.reader, &(llrp_news){.kind = LLRP_NEWS_END}, bench.now_s);
}

static void advance(void)
{
    llrp_wish wish;
    while ((wish = llrp_reader_advance(bench.reader, bench.now_s, &bench.task)) == LLRP_STOP_TASK)
        end_task();
    bench.running |= wish == LLRP_START_TASK;
    bench.tasks_started += wish == LLRP_START_TASK;
}

/* The reader gets to act only at the deadlines that it names. */
static void wait_until(double after_start_s)
{
    while (llrp_reader_deadline_s(bench.reader) <= START_S + after_start_s) {
        bench.now_s = llrp_reader_deadline_s(bench.reader);
        advance();
    }
    bench.now_s = START_S + after_start_s;
}

static void hear(uint32_t epc, double rssi_db)
{
    llrp_news news = {.at_s = bench.now_s, .event.t = bench.now_s};
    news.event.frame = (gen2_frame){.type = GEN2_FRAME_EPC, .crc = GEN2_CRC_OK, .rssi_db = rssi_db};
    gen2_bits_append(&news.event.frame.bits, 0x1000, 16);
    gen2_bits_append(&news.event.frame.bits, epc, 32);
    gen2_bits_append(&news.event.frame.bits, 0, 16);
    assert_true(bench.running);
    llrp_reader_hear(bench.reader, &news, bench.now_s);
    advance();
}

static void request(llrp_node *message)
{
    uint8_t bytes[1024];
    size_t size = llrp_size(message);
    llrp_encode(message, LLRP_VERSION, 0, bytes);
    llrp_free(message);
    while (llrp_reader_receive(bench.reader, bytes, size, bench.now_s) == LLRP_ASK_AGAIN) {
        assert_int_equal(llrp_reader_advance(bench.reader, bench.now_s, NULL), LLRP_STOP_TASK);
        end_task();
    }
    advance();
}

static void command(llrp_kind kind, uint32_t id)
{
    llrp_node *message = llrp_new(kind);
    llrp_set(message, "ROSpecID", id);
    request(message);
}

static llrp_node *take_message(void)
{
    if (!evbuffer_get_length(bench.output))
        return NULL;
    size_t size = llrp_read_header(evbuffer_pullup(bench.output, LLRP_HEADER_BYTES)).length;
    llrp_node *message = llrp_decode(evbuffer_pullup(bench.output, (ev_ssize_t)size), size, NULL);
    assert_non_null(message);
    evbuffer_drain(bench.output, size);
    return message;
}

static void describe(const llrp_node *message, FILE *out)
{
    static const char *const ROSPEC_EVENTS[] = {"start", "end", "preempted"};
    const llrp_node *rospec = llrp_find(message, LLRP_ROSPEC_EVENT);
    const llrp_node *aispec = llrp_find(message, LLRP_AISPEC_EVENT);
    double at_s = (double)llrp_get(llrp_find(message, LLRP_UTC_TIMESTAMP), "Value") / 1e6 - START_S;
    if (rospec)
        fprintf(out, "%s%d@%.2f ", ROSPEC_EVENTS[llrp_get(rospec, "EventType")],
                (int)llrp_get(rospec, "ROSpecID"), at_s);
    if (aispec)
        fprintf(out, "aispec%d@%.2f ", (int)llrp_get(aispec, "SpecIndex"), at_s);
    if (llrp_is(message, LLRP_RO_ACCESS_REPORT))
        fprintf(out, "report(%zu) ", llrp_count(message, LLRP_TAG_REPORT));
    if (llrp_get(llrp_child(message, LLRP_STATUS), "StatusCode"))
        fputs("refused ", out);
    if (llrp_find(message, LLRP_OVERFLOW_EVENT))
        fputs("overflow ", out);
    const llrp_node *exception = llrp_find(message, LLRP_EXCEPTION_EVENT);
    if (exception)
        fprintf(out, "'%.*s' ", (int)llrp_get(exception, "Message"),
                (const char *)llrp_bytes(exception, "Message"));
}

/* What the reader has sent since the last call, less its plain agreements. */
static const char *said(void)
{
    bench.said[0] = '\0';
    FILE *out = fmemopen(bench.said, sizeof bench.said, "w");
    for (llrp_node *message; (message = take_message()); llrp_free(message))
        describe(message, out);
    fclose(out);
    return bench.said;
}

static void turn_on(llrp_event event)
{
    llrp_node *message = llrp_new(LLRP_SET_READER_CONFIG);
    llrp_add(llrp_add_empty(message, LLRP_NOTIFICATION_SPEC), LLRP_NOTIFICATION_STATE, event, true);
    request(message);
}

typedef struct plan {
    unsigned id, priority, start, offset_ms, period_ms, duration_ms;
    uint64_t origin_us;
    unsigned more_aispecs, aispec_ms, tags, quiet_ms, attempts, timeout_ms;
    unsigned report_trigger, report_every;
} plan;

static void add_aispec(llrp_node *rospec, const plan *p)
{
    llrp_node *aispec = llrp_add_empty(rospec, LLRP_AISPEC);
    llrp_set_items(aispec, "AntennaIDs", "\0\1", 1);
    bool observes = p->tags || p->quiet_ms || p->attempts;
    llrp_node *stop = llrp_add(aispec, LLRP_AISPEC_STOP_TRIGGER,
                               observes ? LLRP_STOP_ON_OBSERVATION : !!p->aispec_ms, p->aispec_ms);
    if (observes)
        llrp_add(stop, LLRP_OBSERVATION_TRIGGER, p->attempts ? LLRP_AFTER_ATTEMPTS : !!p->quiet_ms,
                 p->tags, p->attempts, p->quiet_ms, p->timeout_ms);
    llrp_add(aispec, LLRP_INVENTORY_SPEC, 1, LLRP_GEN2_PROTOCOL);
}

static void enable(plan p)
{
    llrp_node *message = llrp_new(LLRP_ADD_ROSPEC);
    llrp_node *rospec = llrp_add(message, LLRP_ROSPEC, p.id, p.priority);
    llrp_node *boundary = llrp_add_empty(rospec, LLRP_RO_BOUNDARY);
    llrp_node *start = llrp_add(boundary, LLRP_START_TRIGGER, p.start);
    llrp_node *periodic = llrp_add(start, LLRP_PERIODIC_TRIGGER, p.offset_ms, p.period_ms);
    if (p.origin_us)
        llrp_add(periodic, LLRP_UTC_TIMESTAMP, p.origin_us);
    llrp_add(boundary, LLRP_STOP_TRIGGER, !!p.duration_ms, p.duration_ms);
    for (unsigned i = 0; i <= p.more_aispecs; i++)
        add_aispec(rospec, &p);
    llrp_add(llrp_add(rospec, LLRP_RO_REPORT_SPEC, p.report_trigger, p.report_every),
             LLRP_CONTENT_SELECTOR, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1);
    request(message);
    command(LLRP_ENABLE_ROSPEC, p.id);
}

TEST(aispecs_run_in_order_until_the_rospec_is_over)
{
    turn_on(LLRP_ON_ROSPEC);
    turn_on(LLRP_ON_AISPEC);
    enable((plan){1, .duration_ms = 500, .more_aispecs = 3, .aispec_ms = 200,
                  .report_trigger = LLRP_REPORT_AT_AISPEC_END});
    wait_until(1);
    assert_false(bench.running);
    command(LLRP_START_ROSPEC, 1);
    hear(1, -40);
    hear(2, -40);
    wait_until(9);
    assert_string_equal(said(), "start1@1.00 report(2) aispec1@1.20 report(0) aispec2@1.40 "
                                "report(0) aispec3@1.50 end1@1.50 ");
    assert_false(bench.running);
}

TEST(commands_need_the_right_state)
{
    enable((plan){.id = 1});
    command(LLRP_STOP_ROSPEC, 1);
    assert_string_equal(said(), "refused ");
    command(LLRP_START_ROSPEC, 1);
    command(LLRP_DISABLE_ROSPEC, 0);
    assert_string_equal(said(), "");
    assert_false(bench.running);
    command(LLRP_START_ROSPEC, 1);
    assert_string_equal(said(), "refused ");
}

TEST(a_periodic_trigger_keeps_its_beat)
{
    turn_on(LLRP_ON_ROSPEC);
    enable((plan){1, 0, LLRP_START_PERIODICALLY, 300, 1000, .duration_ms = 1200});
    wait_until(4);
    assert_string_equal(said(), "start1@0.30 end1@1.50 start1@2.30 end1@3.50 ");
    command(LLRP_DELETE_ROSPEC, 1);
    enable((plan){2, 0, LLRP_START_PERIODICALLY, 0, 3000, .duration_ms = 100,
                  .origin_us = (uint64_t)(START_S * 1e6)});
    enable((plan){3, 0, LLRP_START_PERIODICALLY, 500, 0, .duration_ms = 100});
    wait_until(8);
    assert_string_equal(said(), "start3@4.50 end3@4.60 start2@6.00 end2@6.10 ");
}

TEST(an_immediate_rospec_repeats_on_one_task_until_it_is_stopped)
{
    enable((plan){1, .start = LLRP_START_AT_ONCE, .tags = 2,
                  .report_trigger = LLRP_REPORT_AT_AISPEC_END});
    for (uint32_t epc = 0; epc < 5; epc++)
        hear(epc, -40);
    command(LLRP_STOP_ROSPEC, 1);
    wait_until(5);
    assert_string_equal(said(), "report(2) report(2) report(1) ");
    assert_int_equal(bench.tasks_started, 1);
}

TEST(priorities_preempt_and_equals_take_turns)
{
    turn_on(LLRP_ON_ROSPEC);
    enable((plan){1, 5, LLRP_START_AT_ONCE, .aispec_ms = 1000});
    enable((plan){2, 5, LLRP_START_AT_ONCE, .aispec_ms = 1000});
    enable((plan){3, 7, LLRP_START_AT_ONCE, .aispec_ms = 1000});
    enable((plan){4, 0, LLRP_START_PERIODICALLY, 1500, .aispec_ms = 100});
    wait_until(2);
    assert_string_equal(said(), "start1@0.00 end1@1.00 start2@1.00 preempted2@1.50 start4@1.50 "
                                "end4@1.60 start1@1.60 ");
}

TEST(observation_triggers)
{
    turn_on(LLRP_ON_AISPEC);
    enable((plan){1, .quiet_ms = 300});
    enable((plan){2, .tags = 9, .timeout_ms = 700});
    enable((plan){3, .attempts = 2});
    command(LLRP_START_ROSPEC, 1);
    for (uint32_t i = 1; i <= 3; i++) {
        wait_until(0.2 * i);
        hear(i / 2, -40);
    }
    wait_until(1);
    command(LLRP_START_ROSPEC, 2);
    wait_until(2);
    command(LLRP_START_ROSPEC, 3);
    for (int i = 3; bench.running; i++) {
        wait_until(i);
        end_task();
        advance();
    }
    assert_string_equal(said(), "aispec1@0.70 aispec1@1.70 aispec1@4.00 ");
}

TEST(reads_of_a_tag_share_an_entry_until_a_report_is_asked_for)
{
    enable((plan){1, .start = LLRP_START_AT_ONCE});
    static const double RSSI_DB[] = {-50, -30, -40};
    for (int i = 0; i < 3; i++) {
        wait_until(1 + i);
        hear(7, RSSI_DB[i]);
    }
    hear(8, -60);
    assert_string_equal(said(), "");
    request(llrp_new(LLRP_GET_REPORT));
    llrp_node *report = take_message(), *entry = report->first;
    assert_int_equal(llrp_count(report, LLRP_TAG_REPORT), 2);
    assert_int_equal(llrp_get(llrp_child(entry, LLRP_SEEN_COUNT), "Value"), 3);
    assert_int_equal((int8_t)llrp_get(llrp_child(entry, LLRP_PEAK_RSSI), "Value"), -30);
    assert_int_equal(llrp_get(llrp_child(entry, LLRP_FIRST_SEEN), "Value"), 1001000000);
    assert_int_equal(llrp_get(llrp_child(entry, LLRP_LAST_SEEN), "Value"), 1003000000);
    llrp_free(report);
}

TEST(only_a_rospec_that_would_never_report_does_so_each_second)
{
    enable((plan){1, .report_trigger = LLRP_REPORT_AT_ROSPEC_END});
    command(LLRP_START_ROSPEC, 1);
    hear(1, -40);
    wait_until(5);
    assert_string_equal(said(), "");
    command(LLRP_DELETE_ROSPEC, 1);
    assert_string_equal(said(), "report(1) ");
    enable((plan){1, .start = LLRP_START_AT_ONCE, .report_trigger = LLRP_REPORT_AT_ROSPEC_END});
    hear(1, -40);
    wait_until(6.5);
    assert_string_equal(said(), "report(1) ");
}

TEST(a_slow_client_loses_counted_reports_and_the_task_runs_on)
{
    enum {
        READS = 10000
    };
    enable((plan){1, .start = LLRP_START_AT_ONCE, .report_trigger = LLRP_REPORT_AT_ROSPEC_END,
                  .report_every = 1});
    said();
    for (uint32_t epc = 0; epc < READS; epc++)
        hear(epc, -40);
    assert_in_range(evbuffer_get_length(bench.output), LLRP_MAX_BACKLOG_BYTES,
                    LLRP_MAX_BACKLOG_BYTES + 100);
    int received = 0;
    for (llrp_node *message; (message = take_message()); llrp_free(message))
        received++;
    advance();
    hear(0, -40);
    char expected[64];
    snprintf(expected, sizeof expected, "overflow '%d tag reports were lost' report(1) ",
             READS - received);
    assert_string_equal(said(), expected);
    assert_int_equal(llrp_reader_counts(bench.reader).lost, READS - received);
    assert_int_equal(bench.tasks_started, 1);
}

TEST(a_full_report_buffer_keeps_what_it_has)
{
    enable((plan){1, .start = LLRP_START_AT_ONCE});
    said();
    for (uint32_t epc = 0; epc < LLRP_MAX_REPORT_ENTRIES + 3; epc++)
        hear(epc, -40);
    hear(0, -40);
    assert_string_equal(said(), "overflow '1 tag reports were lost' ");
    wait_until(2);
    request(llrp_new(LLRP_GET_REPORT));
    assert_string_equal(said(), "overflow '2 tag reports were lost' report(20000) ");
}

TEST(reports_are_held_after_a_reconnection_if_asked)
{
    llrp_node *message = llrp_new(LLRP_SET_READER_CONFIG);
    llrp_add(message, LLRP_EVENTS_AND_REPORTS, true);
    request(message);
    llrp_reader_disconnect(bench.reader);
    llrp_reader_connect(bench.reader, bench.output, bench.now_s);
    enable((plan){1, .start = LLRP_START_AT_ONCE, .report_trigger = LLRP_REPORT_AT_ROSPEC_END,
                  .report_every = 1});
    hear(1, -40);
    assert_string_equal(said(), "");
    request(llrp_new(LLRP_ENABLE_EVENTS_AND_REPORTS));
    assert_string_equal(said(), "report(1) ");
    llrp_reader_disconnect(bench.reader);
    advance();
    assert_false(bench.running);
}

#define ON_THE_BENCH(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_THE_BENCH(aispecs_run_in_order_until_the_rospec_is_over),
        ON_THE_BENCH(commands_need_the_right_state),
        ON_THE_BENCH(a_periodic_trigger_keeps_its_beat),
        ON_THE_BENCH(an_immediate_rospec_repeats_on_one_task_until_it_is_stopped),
        ON_THE_BENCH(priorities_preempt_and_equals_take_turns),
        ON_THE_BENCH(observation_triggers),
        ON_THE_BENCH(reads_of_a_tag_share_an_entry_until_a_report_is_asked_for),
        ON_THE_BENCH(only_a_rospec_that_would_never_report_does_so_each_second),
        ON_THE_BENCH(a_slow_client_loses_counted_reports_and_the_task_runs_on),
        ON_THE_BENCH(a_full_report_buffer_keeps_what_it_has),
        ON_THE_BENCH(reports_are_held_after_a_reconnection_if_asked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
