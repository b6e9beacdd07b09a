#include "virtual_usrp/usrp.h"

#include "util/error.h"
#include "virtual_usrp/hardware.h"
#include "virtual_usrp/host.h"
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
#define OVERFLOW_S 3e-3
#define STALL_S 2e-3
#define CLOCK_STEP_S 100.0

/* Times are sample counts since power-up. */
struct virtual_usrp {
    virtual_options options;
    virtual_hardware hardware;
    double epoch_s, wall_start_s;
    virtual_air *air;
    virtual_journal journal;
    int64_t host;     /* when what the host sends now arrives */
    int64_t computed; /* the air is known up to here */
    double spent;     /* a fraction of a sample, not yet added to `host` */
    bool opened_urgently;

    bool receiving, start_was_late;
    int64_t rx_next, packet_end;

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

    gen2_sample sent[RING], heard[2][RING];
};

static double rate_of(const virtual_usrp *usrp)
{
    return usrp->hardware.settings[VIRTUAL_RATE][0];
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
    virtual_front_end front_end = virtual_hardware_front_end(&usrp->hardware);
    while (usrp->air && usrp->computed < needed) {
        gen2_sample block[VIRTUAL_AIR_BLOCK], heard[2][VIRTUAL_AIR_BLOCK];
        int64_t first = usrp->computed, count = usrp->host - first;
        count = count < VIRTUAL_AIR_BLOCK ? count : VIRTUAL_AIR_BLOCK;
        for (int64_t i = 0; i < count; i++) {
            block[i] = usrp->sent[(first + i) & (RING - 1)];
            usrp->sent[(first + i) & (RING - 1)] = 0;
        }
        virtual_journal_watch(&usrp->journal, &front_end, block, (size_t)count,
                              (double)first / rate_of(usrp), rate_of(usrp));
        virtual_air_execute(usrp->air, &front_end, block, heard, (size_t)count);
        int64_t arrival = first + (int64_t)usrp->options.delay;
        for (size_t each = 0; each < front_end.receivers; each++)
            for (int64_t i = 0; i < count; i++)
                usrp->heard[each][(arrival + i) & (RING - 1)] = heard[each][i];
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

/* Time starts with the first stream. */
static void spend(virtual_usrp *usrp, double microseconds)
{
    usrp->spent += usrp->air ? microseconds * 1e-6 * rate_of(usrp) : 0;
    int64_t whole = (int64_t)round(usrp->spent);
    usrp->spent -= (double)whole;
    pass_time(usrp, usrp->host + whole);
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
    usrp->opened_urgently = virtual_host_is_urgent();
    virtual_hardware_init(&usrp->hardware, &usrp->options);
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

void virtual_usrp_set(virtual_usrp *usrp, virtual_setting setting, size_t unit, double value)
{
    compute_air(usrp, usrp->host);
    if (setting == VIRTUAL_TIME)
        usrp->epoch_s += value - time_of(usrp, usrp->host);
    if (setting == VIRTUAL_RX_LO || setting == VIRTUAL_TX_LO)
        spend(usrp, usrp->options.tune_ms * 1e3);
    /* The air is made for one rate. */
    if (setting != VIRTUAL_RATE || !usrp->air)
        virtual_hardware_set(&usrp->hardware, setting, unit, value);
}

double virtual_usrp_get(virtual_usrp *usrp, virtual_setting setting, size_t unit)
{
    if (setting != VIRTUAL_TIME)
        return usrp->hardware.settings[setting][unit];
    double now_s = time_of(usrp, usrp->host);
    spend(usrp, usrp->options.model->control_us);
    return now_s;
}

const virtual_model *virtual_usrp_model(const virtual_usrp *usrp)
{
    return usrp->options.model;
}

gen2_status virtual_usrp_calibrate(virtual_usrp *usrp, gen2_error *error)
{
    return virtual_hardware_calibrate(&usrp->hardware, error);
}

size_t virtual_usrp_set_stream(virtual_usrp *usrp, int direction, const virtual_stream *stream,
                               gen2_error *error)
{
    return virtual_hardware_set_stream(&usrp->hardware, direction, stream, error);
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
    usrp->packet_end = usrp->rx_next;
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

/* A packet leaves the device only when it is full. */
static void await_packet(virtual_usrp *usrp)
{
    const virtual_options *options = &usrp->options;
    usrp->packet_end = usrp->rx_next + (int64_t)usrp->hardware.packet;
    spend(usrp, options->model->transfer_us * (double)usrp->hardware.streams[VIRTUAL_RX].channels);
    pass_time(usrp, usrp->packet_end + latency_of(usrp));
    spend(usrp, virtual_host_hiccup_us(options, usrp->opened_urgently, time_of(usrp, usrp->rx_next),
                                       time_of(usrp, usrp->packet_end)));
    if (strikes(usrp, FAULT_UNDERFLOW))
        spend(usrp, STALL_S * 1e6);
    compute_air(usrp, usrp->packet_end);
}

virtual_packet virtual_usrp_receive(virtual_usrp *usrp, gen2_sample *const samples[2], size_t count,
                                    double timeout_s)
{
    const virtual_hardware *hardware = &usrp->hardware;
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
    if (usrp->rx_next >= usrp->packet_end)
        await_packet(usrp);
    int64_t kept_end = usrp->packet_end - (int64_t)(hardware->packet - hardware->packet_kept);
    packet.count = (size_t)fmin((double)count, (double)(kept_end - usrp->rx_next));
    packet.more_fragments = usrp->rx_next + (int64_t)packet.count < kept_end;
    packet.time_s = time_of(usrp, usrp->rx_next);
    if (is_due(usrp, FAULT_LOSSY))
        kept_end = usrp->rx_next + (int64_t)--packet.count;
    if (strikes(usrp, FAULT_SHORT_RECV)) {
        packet.count = (packet.count + 1) / 2;
        kept_end = usrp->packet_end = usrp->rx_next + (int64_t)packet.count;
    }
    for (size_t each = 0; each < hardware->streams[VIRTUAL_RX].channels; each++)
        for (size_t i = 0; i < packet.count; i++)
            samples[each][i] = usrp->heard[each][(usrp->rx_next + (int64_t)i) & (RING - 1)];
    usrp->rx_next += (int64_t)packet.count;
    if (usrp->rx_next == kept_end)
        usrp->rx_next = usrp->packet_end;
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
    spend(usrp, usrp->options.model->transfer_us);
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
    spend(usrp, virtual_host_poll_us(&usrp->options));
    if (usrp->reports_taken == usrp->reports_made)
        return false;
    *report = usrp->reports[usrp->reports_taken % MAX_REPORTS];
    /* It travels to the host with the samples of its time. */
    if (usrp->receiving && report->time_s > time_of(usrp, usrp->host - latency_of(usrp)))
        return false;
    usrp->reports_taken++;
    return true;
}
