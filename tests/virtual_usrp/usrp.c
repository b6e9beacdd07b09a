#include "virtual_usrp/usrp.h"

#include "util/error.h"
#include "virtual_usrp/journal.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <uhd/types/metadata.h>

enum {
    RING = 1 << 16,
    RECEIVE_BUFFER = 1 << 14,
    MAX_REPORTS = 256
};

/* An arbitrary clock at power-up, so that a driver cannot count on zero. */
#define EPOCH_S 1234.5678901
#define SYNTHESIZER_STEP_HZ 2.384
#define OVERFLOW_S 3e-3
#define STALL_S 2e-3
#define CLOCK_STEP_S 100.0

/* Times are sample counts since power-up. */
struct virtual_usrp {
    virtual_options options;
    double settings[VIRTUAL_SETTING_COUNT], epoch_s, wall_start_s;
    virtual_air *air;
    virtual_journal journal;
    int64_t host;     /* when what the host sends now arrives */
    int64_t computed; /* the air is known up to here */

    bool receiving, start_was_late;
    int64_t rx_next;

    enum {
        IDLE,
        BURST,
        STARVED,
        DISCARDING
    } tx_state;
    bool next_burst;
    int64_t tx_next;
    virtual_packet reports[MAX_REPORTS];
    size_t reports_made, reports_taken;

    gen2_sample sent[RING], heard[RING];
};

static double rate_of(const virtual_usrp *usrp)
{
    return usrp->settings[VIRTUAL_RATE];
}

static int64_t samples_in(const virtual_usrp *usrp, double seconds)
{
    return llround(seconds * rate_of(usrp));
}

static double time_of(const virtual_usrp *usrp, int64_t sample)
{
    return usrp->epoch_s + (double)sample / rate_of(usrp);
}

static int64_t latency_of(const virtual_usrp *usrp)
{
    return samples_in(usrp, usrp->options.latency_us * 1e-6);
}

static int64_t later(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static bool is_due(const virtual_usrp *usrp, virtual_fault fault)
{
    return (double)usrp->host / rate_of(usrp) >= usrp->options.fault_s[fault];
}

/* True once, when the fault's time has come. */
static bool strikes(virtual_usrp *usrp, virtual_fault fault)
{
    if (!is_due(usrp, fault))
        return false;
    usrp->options.fault_s[fault] = INFINITY;
    return true;
}

static double wall_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void keep_pace(const virtual_usrp *usrp)
{
    if (!usrp->options.pace)
        return;
    double due_s = usrp->wall_start_s + (double)usrp->computed / rate_of(usrp) / usrp->options.pace;
    struct timespec due = {(time_t)due_s, (long)(fmod(due_s, 1) * 1e9)};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
}

/* Works out the air up to at least `needed`, and as far past it as the host can no longer change.
 */
static void compute_air(virtual_usrp *usrp, int64_t needed)
{
    const double *set = usrp->settings;
    virtual_front_end front_end = {
        .rx_freq_hz = set[VIRTUAL_RX_LO] - set[VIRTUAL_RX_SHIFT],
        .tx_freq_hz = set[VIRTUAL_TX_LO] + set[VIRTUAL_TX_SHIFT],
        .rx_gain_db = set[VIRTUAL_RX_GAIN],
        .tx_gain_db = set[VIRTUAL_TX_GAIN],
        .removes_dc = set[VIRTUAL_DC_CORRECTION] != 0,
    };
    while (usrp->air && usrp->computed < needed) {
        gen2_sample block[VIRTUAL_AIR_BLOCK];
        int64_t first = usrp->computed, count = usrp->host - first;
        count = count < VIRTUAL_AIR_BLOCK ? count : VIRTUAL_AIR_BLOCK;
        for (int64_t i = 0; i < count; i++) {
            block[i] = usrp->sent[(first + i) & (RING - 1)];
            usrp->sent[(first + i) & (RING - 1)] = 0;
        }
        virtual_journal_watch(&usrp->journal, &front_end, block, (size_t)count,
                              (double)first / rate_of(usrp), rate_of(usrp));
        virtual_air_execute(usrp->air, &front_end, block, (size_t)count);
        int64_t arrival = first + (int64_t)usrp->options.delay;
        for (int64_t i = 0; i < count; i++)
            usrp->heard[(arrival + i) & (RING - 1)] = block[i];
        usrp->computed += count;
        keep_pace(usrp);
    }
}

static void report(virtual_usrp *usrp, uhd_async_metadata_event_code_t code, int64_t when)
{
    if (usrp->reports_made - usrp->reports_taken < MAX_REPORTS)
        usrp->reports[usrp->reports_made++ % MAX_REPORTS] =
            (virtual_packet){.time_s = time_of(usrp, when), .code = (int)code};
}

static void break_burst(virtual_usrp *usrp, uhd_async_metadata_event_code_t code, int64_t when)
{
    report(usrp, code, when);
    usrp->tx_state = usrp->next_burst ? DISCARDING : STARVED;
}

static void pass_time(virtual_usrp *usrp, int64_t until)
{
    usrp->host = later(usrp->host, until);
    if (usrp->tx_state == BURST && usrp->tx_next < usrp->host)
        break_burst(usrp, UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW, usrp->tx_next);
}

virtual_usrp *virtual_usrp_create(const char *arguments, gen2_error *error)
{
    virtual_usrp *usrp = gen2_allocate(1, sizeof *usrp, error);
    if (!usrp)
        return NULL;
    gen2_status status = virtual_options_parse(&usrp->options, arguments, error);
    if (!status && *usrp->options.journal) {
        usrp->journal.file = fopen(usrp->options.journal, "w");
        if (!usrp->journal.file)
            status = GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot write %s: %s", usrp->options.journal,
                               strerror(errno));
    }
    if (status) {
        free(usrp);
        return NULL;
    }
    usrp->epoch_s = EPOCH_S;
    usrp->settings[VIRTUAL_CLOCK_RATE] = usrp->options.clock_hz;
    usrp->settings[VIRTUAL_RATE] = 1e6;
    usrp->settings[VIRTUAL_DC_CORRECTION] = true;
    return usrp;
}

void virtual_usrp_destroy(virtual_usrp *usrp)
{
    if (!usrp)
        return;
    virtual_journal_close(&usrp->journal);
    virtual_air_destroy(usrp->air);
    free(usrp);
}

/* The master clock over a whole number, which is even above 128 and a multiple of 4 above 256. */
static double coerce_rate(const virtual_usrp *usrp, double rate_hz)
{
    double clock_hz = usrp->settings[VIRTUAL_CLOCK_RATE];
    double divisor = fmin(fmax(clock_hz / rate_hz, 1), 512);
    double step = divisor > 256 ? 4 : divisor > 128 ? 2 : 1;
    return clock_hz / (step * round(divisor / step));
}

void virtual_usrp_set(virtual_usrp *usrp, virtual_setting setting, double value)
{
    compute_air(usrp, usrp->host);
    if (setting == VIRTUAL_TIME)
        usrp->epoch_s += value - time_of(usrp, usrp->host);
    /* The air is made for one rate. */
    if (setting == VIRTUAL_RATE)
        value = usrp->air ? rate_of(usrp) : coerce_rate(usrp, value);
    if (setting == VIRTUAL_RX_LO || setting == VIRTUAL_TX_LO) {
        value = SYNTHESIZER_STEP_HZ * round(value / SYNTHESIZER_STEP_HZ);
        if (usrp->air)
            pass_time(usrp, usrp->host + samples_in(usrp, usrp->options.tune_ms * 1e-3));
    }
    usrp->settings[setting] = value;
}

double virtual_usrp_get(const virtual_usrp *usrp, virtual_setting setting)
{
    return setting == VIRTUAL_TIME ? time_of(usrp, usrp->host) : usrp->settings[setting];
}

bool virtual_usrp_is_paced(const virtual_usrp *usrp)
{
    return usrp->options.pace > 0;
}

bool virtual_usrp_is_locked(const virtual_usrp *usrp)
{
    return !is_due(usrp, FAULT_UNLOCK);
}

bool virtual_usrp_has_vanished(const virtual_usrp *usrp)
{
    return is_due(usrp, FAULT_VANISH);
}

gen2_status virtual_usrp_start(virtual_usrp *usrp, double time_s, gen2_error *error)
{
    if (!usrp->air) {
        usrp->air = virtual_air_create(&usrp->options, rate_of(usrp), error);
        usrp->wall_start_s = wall_clock();
    }
    if (!usrp->air)
        return GEN2_ERR_DEVICE;
    usrp->rx_next = isnan(time_s) ? usrp->host : samples_in(usrp, time_s - usrp->epoch_s);
    usrp->start_was_late = usrp->rx_next < usrp->host || strikes(usrp, FAULT_LATE_COMMAND);
    usrp->receiving = !usrp->start_was_late;
    return GEN2_OK;
}

void virtual_usrp_stop(virtual_usrp *usrp)
{
    usrp->receiving = false;
}

/* The error that takes the place of the next packet, if any. */
static uhd_rx_metadata_error_code_t receive_fault(virtual_usrp *usrp, size_t count,
                                                  bool *out_of_sequence)
{
    if (usrp->start_was_late) {
        usrp->start_was_late = false;
        return UHD_RX_METADATA_ERROR_CODE_LATE_COMMAND;
    }
    if (!usrp->receiving || is_due(usrp, FAULT_MUTE) || strikes(usrp, FAULT_TIMEOUT))
        return UHD_RX_METADATA_ERROR_CODE_TIMEOUT;
    if (strikes(usrp, FAULT_BROKEN_CHAIN)) {
        usrp->receiving = false;
        return UHD_RX_METADATA_ERROR_CODE_BROKEN_CHAIN;
    }
    int64_t backlog = usrp->host - latency_of(usrp) - usrp->rx_next;
    if (strikes(usrp, FAULT_OVERFLOW) || backlog > RECEIVE_BUFFER) {
        usrp->rx_next = later(usrp->host, usrp->rx_next + samples_in(usrp, OVERFLOW_S));
        return UHD_RX_METADATA_ERROR_CODE_OVERFLOW;
    }
    *out_of_sequence = strikes(usrp, FAULT_DROPPED_PACKET);
    uhd_rx_metadata_error_code_t code =
        *out_of_sequence                  ? UHD_RX_METADATA_ERROR_CODE_OVERFLOW
        : strikes(usrp, FAULT_ALIGNMENT)  ? UHD_RX_METADATA_ERROR_CODE_ALIGNMENT
        : strikes(usrp, FAULT_BAD_PACKET) ? UHD_RX_METADATA_ERROR_CODE_BAD_PACKET
                                          : UHD_RX_METADATA_ERROR_CODE_NONE;
    usrp->rx_next += code ? (int64_t)count : 0;
    return code;
}

virtual_packet virtual_usrp_receive(virtual_usrp *usrp, gen2_sample *samples, size_t count,
                                    double timeout_s)
{
    virtual_packet packet = {.time_s = NAN};
    packet.code = (int)receive_fault(usrp, count, &packet.out_of_sequence);
    if (packet.code == UHD_RX_METADATA_ERROR_CODE_TIMEOUT && usrp->air) {
        pass_time(usrp, usrp->host + samples_in(usrp, timeout_s));
        compute_air(usrp, usrp->host);
    }
    if (packet.code)
        return packet;
    if (strikes(usrp, FAULT_CLOCK_STEP))
        usrp->epoch_s -= CLOCK_STEP_S;
    packet.count = strikes(usrp, FAULT_SHORT_RECV) ? (count + 1) / 2 : count;
    packet.time_s = time_of(usrp, usrp->rx_next);
    int64_t end = usrp->rx_next + (int64_t)packet.count;
    pass_time(usrp, end + latency_of(usrp) +
                        (strikes(usrp, FAULT_UNDERFLOW) ? samples_in(usrp, STALL_S) : 0));
    compute_air(usrp, end);
    for (size_t i = 0; i < packet.count; i++)
        samples[i] = usrp->heard[usrp->rx_next++ & (RING - 1)];
    return packet;
}

/* Decides when a packet goes out. False if it never does. */
static bool schedule(virtual_usrp *usrp, double time_s)
{
    if (usrp->tx_state == DISCARDING)
        return false;
    if (usrp->tx_state != BURST) {
        int64_t start = isnan(time_s) ? usrp->host : samples_in(usrp, time_s - usrp->epoch_s);
        if (start < usrp->host || (!isnan(time_s) && strikes(usrp, FAULT_TIME_ERROR))) {
            break_burst(usrp, UHD_ASYNC_METADATA_EVENT_CODE_TIME_ERROR, later(start, usrp->host));
            return false;
        }
        usrp->tx_next = start;
        usrp->tx_state = BURST;
    }
    if (strikes(usrp, FAULT_UNDERFLOW_IN_PACKET))
        break_burst(usrp, UHD_ASYNC_METADATA_EVENT_CODE_UNDERFLOW_IN_PACKET, usrp->tx_next);
    /* After a lost packet the burst goes on, with everything early. */
    else if (strikes(usrp, FAULT_SEQ_ERROR))
        report(usrp, UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR, usrp->host);
    else if (strikes(usrp, FAULT_SEQ_ERROR_IN_BURST))
        report(usrp, UHD_ASYNC_METADATA_EVENT_CODE_SEQ_ERROR_IN_BURST, usrp->host);
    else
        return true;
    return false;
}

size_t virtual_usrp_send(virtual_usrp *usrp, const gen2_sample *samples, virtual_packet packet,
                         bool next_burst)
{
    if (is_due(usrp, FAULT_JAM))
        return 0;
    usrp->next_burst = next_burst && !usrp->options.ignore_policy;
    size_t count = strikes(usrp, FAULT_SHORT_SEND) ? packet.count / 2 : packet.count;
    if (schedule(usrp, packet.time_s)) {
        compute_air(usrp, usrp->host - RING / 2);
        size_t room = (size_t)later(usrp->computed + RING - usrp->tx_next, 0);
        count = count < room ? count : room;
        for (size_t i = 0; i < count; i++)
            usrp->sent[usrp->tx_next++ & (RING - 1)] = samples[i];
    }
    if (packet.ends_burst && count == packet.count) {
        if (usrp->tx_state == BURST)
            report(usrp, UHD_ASYNC_METADATA_EVENT_CODE_BURST_ACK, usrp->tx_next);
        usrp->tx_state = IDLE;
    }
    return count;
}

bool virtual_usrp_next_report(virtual_usrp *usrp, virtual_packet *report)
{
    if (usrp->reports_taken == usrp->reports_made)
        return false;
    *report = usrp->reports[usrp->reports_taken % MAX_REPORTS];
    /* It travels to the host with the samples of its time. */
    if (usrp->receiving && report->time_s > time_of(usrp, usrp->host - latency_of(usrp)))
        return false;
    usrp->reports_taken++;
    return true;
}
