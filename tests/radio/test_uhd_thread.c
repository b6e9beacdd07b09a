/* The UHD radio through the real libuhd, with a station that can tell from every received sample
 * whether transmit and receive still share one clock. */
#include "support/check.h"

#include "blocks/station.h"
#include "mac/event_queue.h"
#include "radio/driver.h"
#include "support/virtual_usrp.h"
#include "util/error.h"
#include "util/random.h"
#include <complex.h>
#include <math.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <unistd.h>

#define RATE_HZ 2e6
#define LOW_RATE_HZ 400e3 /* for runs that must last seconds */
#define LOOP_DELAY 40
#define FAULT_AT "0.02"
/* The default air's leakage, and the transmitter's back-off. */
#define LOOP_GAIN (0.316228 * 0.8)
#define EVENT_EVERY 1000

typedef struct beacon {
    gen2_station station;
    uint64_t lead, length, heard, sent, next_event;
    uint64_t aligned, misaligned, silent, aligned_run;
    uint64_t skipped, interruptions, asked_too_far;
    uint64_t hop_at, tuned_at;
    double tuned_hz;
    bool deaf_to_stop;
    atomic_bool done;
} beacon;

static float pattern(uint64_t index)
{
    return gen2_random_next(&(gen2_random){index}) & 1 ? 0.9F : 0.5F;
}

static bool awaits_tuning(const beacon *b)
{
    return b->hop_at && b->sent >= b->hop_at && !b->tuned_at;
}

static void transmit(void *self, gen2_sample *samples, size_t count)
{
    beacon *b = self;
    for (size_t i = 0; i < count; i++, b->sent++)
        samples[i] = awaits_tuning(b) ? 0 : pattern(b->sent);
    b->asked_too_far += b->sent > b->heard + b->lead;
}

static void receive(void *self, const gen2_sample *samples, size_t count)
{
    beacon *b = self;
    for (size_t i = 0; i < count; i++, b->heard++) {
        double level = cabsf(samples[i]) / LOOP_GAIN;
        bool aligned = fabs(level - pattern(b->heard - LOOP_DELAY)) < 0.02;
        b->aligned_run = aligned ? b->aligned_run + 1 : 0;
        if (b->heard >= LOOP_DELAY)
            ++*(aligned ? &b->aligned : level < 0.02 ? &b->silent : &b->misaligned);
    }
}

static void skip_samples(void *self, uint64_t count)
{
    beacon *b = self;
    b->heard += count;
    b->skipped += count;
}

static bool next_event(void *self, gen2_event *event)
{
    beacon *b = self;
    if (b->next_event >= b->heard)
        return false;
    gen2_event_init_frame(event, GEN2_FRAME_QUERY, (double)b->next_event / RATE_HZ);
    b->next_event += EVENT_EVERY;
    return true;
}

static void stop(void *self)
{
    beacon *b = self;
    if (!b->deaf_to_stop)
        b->length = b->heard;
}

static bool finished(void *self)
{
    beacon *b = self;
    if (b->heard >= b->length)
        b->done = true;
    return b->heard >= b->length;
}

static void interrupted(void *self)
{
    ((beacon *)self)->interruptions++;
}

static double wanted_frequency(void *self)
{
    return awaits_tuning(self) ? 920e6 : 0;
}

static void tuned(void *self, double freq_hz)
{
    beacon *b = self;
    b->tuned_at = b->sent;
    b->tuned_hz = freq_hz;
}

typedef struct bench {
    gen2_radio_config config;
    beacon beacon;
    gen2_radio_observer observer;
    gen2_radio *radio;
    gen2_radio_status status;
    gen2_error error;
} bench;

static gen2_status run_beacon(bench *t)
{
    beacon *b = &t->beacon;
    gen2_radio_get_status(t->radio, &t->status);
    b->lead = (uint64_t)llround(t->status.latency_s * t->status.rate_hz);
    b->station =
        (gen2_station){b,        receive,     transmit,         skip_samples, next_event, stop,
                       finished, interrupted, wanted_frequency, tuned,        NULL};
    gen2_status status = gen2_radio_run(t->radio, &b->station, &t->observer, &t->error);
    gen2_radio_get_status(t->radio, &t->status);
    assert_int_equal(b->asked_too_far, 0);
    return status;
}

static void open_bench(bench *t, const char *arguments)
{
    t->radio = open_virtual_usrp(arguments, t->config, &t->error);
    if (!t->radio)
        fail_msg("%s", t->error.message);
}

static gen2_status run_for(bench *t, const char *arguments, double seconds)
{
    open_bench(t, arguments);
    t->beacon.length = (uint64_t)(seconds * RATE_HZ);
    gen2_status status = run_beacon(t);
    gen2_radio_close(t->radio);
    return status;
}

static uint64_t faults(const gen2_radio_status *s)
{
    return s->overflows + s->underflows + s->late_packets + s->timeouts + s->short_transfers +
           s->stream_errors + s->dropped_samples;
}

static void assert_flawless(const bench *t)
{
    assert_int_equal(faults(&t->status), 0);
    assert_int_equal(t->beacon.aligned, t->beacon.heard - LOOP_DELAY);
    assert_int_equal(t->beacon.interruptions + t->beacon.skipped, 0);
}

TEST(every_sample_comes_back_after_the_loop_delay)
{
    static const char *const SETUPS[] = {"", "spp=200", "lo_offset=3e6", "latency_us=668",
                                         "latency_us=0"};
    for (size_t i = 0; i < GEN2_COUNT(SETUPS); i++) {
        bench t = {0};
        assert_int_equal(run_for(&t, SETUPS[i], 0.03), GEN2_OK);
        assert_flawless(&t);
    }
}

TEST(each_run_starts_its_clock_at_zero)
{
    bench t = {0};
    open_bench(&t, "");
    for (int i = 0; i < 3; i++) {
        t.beacon = (beacon){.length = 10000};
        assert_int_equal(run_beacon(&t), GEN2_OK);
        assert_flawless(&t);
    }
    gen2_radio_close(t.radio);
}

#define COUNTER(name) offsetof(gen2_radio_status, name)

static const struct {
    const char *arguments;
    size_t counter;
    bool skips, interrupts;
    bool shifts; /* the device itself sends at the wrong time until the host hears of the fault */
} FAULTS[] = {
    {"overflow=" FAULT_AT, COUNTER(overflows), true, true, false},
    {"dropped_packet=" FAULT_AT, COUNTER(overflows), true, false, false},
    {"timeout=" FAULT_AT, COUNTER(timeouts), true, true, false},
    {"late_command=0", COUNTER(late_packets), false, false, false},
    {"broken_chain=" FAULT_AT, COUNTER(stream_errors), true, true, false},
    {"alignment=" FAULT_AT, COUNTER(stream_errors), true, false, false},
    {"bad_packet=" FAULT_AT, COUNTER(stream_errors), true, false, false},
    {"short_recv=" FAULT_AT, COUNTER(short_transfers), false, false, false},
    {"clock_step=" FAULT_AT, COUNTER(stream_errors), false, true, false},
    {"underflow=" FAULT_AT, COUNTER(underflows), false, true, false},
    {"underflow_in_packet=" FAULT_AT ",ignore_policy=1", COUNTER(underflows), false, true, true},
    {"underflow_in_packet=" FAULT_AT, COUNTER(underflows), false, true, false},
    {"time_error=0", COUNTER(late_packets), false, true, false},
    {"underflow=" FAULT_AT ",time_error=" FAULT_AT ",ignore_policy=1", COUNTER(late_packets), false,
     true, true},
    {"seq_error=" FAULT_AT, COUNTER(stream_errors), false, true, true},
    {"seq_error_in_burst=" FAULT_AT, COUNTER(stream_errors), false, true, true},
    {"short_send=" FAULT_AT, COUNTER(short_transfers), false, false, false},
    {"short_send=0", COUNTER(short_transfers), false, false, false},
};

TEST(each_stream_fault_is_counted_and_the_clocks_realign)
{
    for (size_t i = 0; i < GEN2_COUNT(FAULTS); i++) {
        print_message("%s\n", FAULTS[i].arguments);
        bench t = {0};
        bool waits = FAULTS[i].counter == COUNTER(timeouts);
        assert_int_equal(run_for(&t, FAULTS[i].arguments, waits ? 0.16 : 0.045), GEN2_OK);
        const beacon *b = &t.beacon;
        assert_int_equal(*(const uint64_t *)((const char *)&t.status + FAULTS[i].counter), 1);
        assert_int_equal(b->skipped > 0, FAULTS[i].skips);
        assert_int_equal(b->interruptions > 0, FAULTS[i].interrupts);
        assert_true(b->interruptions || !b->silent);
        assert_in_range(b->misaligned, FAULTS[i].shifts, FAULTS[i].shifts ? b->lead : 0);
        assert_true(b->aligned_run > 0.02 * RATE_HZ);
    }
}

TEST(lasting_faults_end_in_an_error_that_names_them)
{
    static const char *const CASES[][2] = {
        {"vanish=" FAULT_AT, "unplugged"},           {"mute=" FAULT_AT, "stopped sending samples"},
        {"jam=" FAULT_AT, "stopped taking samples"}, {"latency_us=680", "raise the latency"},
        {"unlock=" FAULT_AT, "does not lock"},       {"lossy=" FAULT_AT, "keeps losing"},
    };
    for (size_t i = 0; i < GEN2_COUNT(CASES); i++) {
        bench t = {.config.rate_hz = LOW_RATE_HZ, .beacon.hop_at = 20000};
        assert_int_equal(run_for(&t, CASES[i][0], 10), GEN2_ERR_DEVICE);
        assert_contains(t.error.message, CASES[i][1]);
    }
}

TEST(a_retune_loses_nothing_that_the_station_sends)
{
    /* The second takes long enough to overflow the receiver. */
    static const char *const SETUPS[] = {"tune_ms=0.5", "tune_ms=10"};
    for (size_t i = 0; i < GEN2_COUNT(SETUPS); i++) {
        bench t = {.beacon.hop_at = 20000};
        assert_int_equal(run_for(&t, SETUPS[i], 0.05), GEN2_OK);
        const beacon *b = &t.beacon;
        assert_near(b->tuned_hz, 920e6, 0);
        assert_int_equal(b->aligned_run, b->heard - b->tuned_at - LOOP_DELAY);
        assert_int_equal(b->aligned - b->aligned_run, b->hop_at);
        assert_int_equal(b->skipped > 0, i);
        assert_int_equal(faults(&t.status) + b->interruptions + b->misaligned, 0);
    }
}

TEST(every_model_keeps_the_clocks_aligned_through_a_retune)
{
    /* The last falls so far behind that catching up takes longer than the delay allowed for it. */
    static const char *const SETUPS[] = {"model=n210", "model=x310", "model=b210",
                                         "model=b210,priority=1,tune_ms=3.9"};
    for (size_t i = 0; i < GEN2_COUNT(SETUPS); i++) {
        bench t = {.beacon.hop_at = 20000};
        assert_int_equal(run_for(&t, SETUPS[i], 0.05), GEN2_OK);
        const beacon *b = &t.beacon;
        assert_int_equal(b->aligned_run, b->heard - b->tuned_at - LOOP_DELAY);
        assert_int_equal(faults(&t.status) + b->interruptions + b->misaligned, 0);
    }
}

/* On a B2xx, a thread that was made without priority adds its own delays to every packet. */
TEST(the_device_is_opened_with_priority_and_the_caller_gets_its_own_back)
{
    int slack_ns = prctl(PR_GET_TIMERSLACK), policy = sched_getscheduler(0);
    bench t = {.config.latency_s = 300e-6};
    assert_int_equal(run_for(&t, "model=b210,priority=1", 0.03), GEN2_OK);
    assert_flawless(&t);
    assert_int_equal(prctl(PR_GET_TIMERSLACK), slack_ns);
    assert_int_equal(sched_getscheduler(0), policy);
}

TEST(gains_and_frequency_change_between_runs)
{
    bench t = {0};
    open_bench(&t, "loss_db=6");
    gen2_radio_settings settings = {920e6, 500e-6, 4, 2};
    assert_int_equal(gen2_radio_adjust(t.radio, settings, NULL), GEN2_OK);
    t.beacon.length = 10000;
    assert_int_equal(run_beacon(&t), GEN2_OK);
    gen2_radio_close(t.radio);
    assert_flawless(&t);
    assert_near(t.status.freq_hz, 920e6, 0);
    assert_int_equal(t.beacon.lead, 1000);
}

TEST(settings_are_read_back_as_the_device_took_them)
{
    bench t = {.config = {.rate_hz = 3e6, .tx_gain_db = 10.3, .rx_gain_db = 99}};
    open_bench(&t, "master_clock_rate=100e6");
    gen2_radio_get_status(t.radio, &t.status);
    gen2_radio_close(t.radio);
    assert_near(t.status.rate_hz, 100e6 / 33, 1e-6);
    assert_near(t.status.tx_gain_db, 10.25, 0);
    assert_near(t.status.rx_gain_db, 76, 0);
    assert_near(t.status.latency_s * t.status.rate_hz, 2121, 1e-6);
}

TEST(settings_that_cannot_be_met_are_refused)
{
    static const struct {
        const char *arguments;
        gen2_radio_config config;
        const char *cause;
    } CASES[] = {
        {"", {.freq_hz = 9e9}, "cannot tune to 9000 MHz"},
        {"", {.latency_s = 30e-6}, "longer than its packets of 32 us"},
        {"spp=many", {0}, "spp needs a number"},
        {" lo_offset = nan ", {0}, "lo_offset needs a number"},
        {"rx_antenna=RX9", {0}, "no antenna port \"RX9\""},
    };
    for (size_t i = 0; i < GEN2_COUNT(CASES); i++) {
        gen2_error error;
        assert_null(open_virtual_usrp(CASES[i].arguments, CASES[i].config, &error));
        assert_int_equal(error.status, GEN2_ERR_INPUT);
        assert_contains(error.message, CASES[i].cause);
    }
    bench t = {.config.listen_only = true};
    assert_int_equal(run_for(&t, "", 1), GEN2_ERR_INPUT);
    assert_int_equal(t.beacon.sent, 0);
}

typedef struct watcher {
    bench *bench;
    bool stalls;
    uint64_t samples, next, gaps, events, stop_after;
} watcher;

static bool count_samples(void *context, const gen2_sample_block *block)
{
    watcher *w = context;
    while (w->stalls && !w->bench->beacon.done)
        usleep(1000);
    assert_true(block->first >= w->next);
    w->gaps += block->first > w->next;
    w->next = block->first + block->count;
    w->samples += block->count;
    return !w->stop_after || w->samples < w->stop_after;
}

static bool count_event(void *context, const gen2_event *event)
{
    watcher *w = context;
    assert_near(event->t, (double)(w->events++ * EVENT_EVERY) / RATE_HZ, 1e-12);
    return true;
}

static void watch(bench *t, watcher *w)
{
    w->bench = t;
    t->observer = (gen2_radio_observer){w, count_event, count_samples, {0}};
}

TEST(a_stalled_observer_loses_samples_and_the_station_does_not)
{
    bench t = {.config.rate_hz = LOW_RATE_HZ};
    watcher w = {.stalls = true};
    watch(&t, &w);
    assert_int_equal(run_for(&t, "pace=1000", 2.5 * LOW_RATE_HZ / RATE_HZ), GEN2_OK);
    assert_near((double)t.status.dropped_samples / LOW_RATE_HZ, 0.5, 0.03);
    assert_int_equal(w.samples + t.status.dropped_samples, t.status.samples);
    assert_int_equal(w.events, t.beacon.next_event / EVENT_EVERY);
    t.status.dropped_samples = 0;
    assert_flawless(&t);
}

static bool dawdle(void *context, const gen2_sample_block *block)
{
    if (!block->first)
        usleep(300000);
    return count_samples(context, block);
}

TEST(virtual_time_waits_for_the_observer)
{
    bench t = {.config.rate_hz = LOW_RATE_HZ};
    watcher w = {0};
    watch(&t, &w);
    t.observer.on_samples = dawdle;
    assert_int_equal(run_for(&t, "", 2.5 * LOW_RATE_HZ / RATE_HZ), GEN2_OK);
    assert_flawless(&t);
    assert_int_equal(w.samples, t.status.samples);
    assert_int_equal(w.gaps, 0);
}

TEST(an_observer_can_stop_even_a_station_that_will_not_finish)
{
    bench t = {.config.rate_hz = LOW_RATE_HZ, .beacon.deaf_to_stop = true};
    watcher w = {.stop_after = 1};
    watch(&t, &w);
    assert_int_equal(run_for(&t, "", 1e6), GEN2_OK);
    assert_int_equal(w.samples, 4096);
    assert_false(t.beacon.done);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_sample_comes_back_after_the_loop_delay),
        cmocka_unit_test(each_run_starts_its_clock_at_zero),
        cmocka_unit_test(each_stream_fault_is_counted_and_the_clocks_realign),
        cmocka_unit_test(lasting_faults_end_in_an_error_that_names_them),
        cmocka_unit_test(a_retune_loses_nothing_that_the_station_sends),
        cmocka_unit_test(every_model_keeps_the_clocks_aligned_through_a_retune),
        cmocka_unit_test(the_device_is_opened_with_priority_and_the_caller_gets_its_own_back),
        cmocka_unit_test(gains_and_frequency_change_between_runs),
        cmocka_unit_test(settings_are_read_back_as_the_device_took_them),
        cmocka_unit_test(settings_that_cannot_be_met_are_refused),
        cmocka_unit_test(a_stalled_observer_loses_samples_and_the_station_does_not),
        cmocka_unit_test(virtual_time_waits_for_the_observer),
        cmocka_unit_test(an_observer_can_stop_even_a_station_that_will_not_finish),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
