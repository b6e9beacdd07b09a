/* What a client sends, to a reader whose radio is played here. Every message that decodes must
 * encode to the same tree, and everything that the reader sends must decode. */
#include "apps/llrp/reader.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define TURNS_PER_MESSAGE 3
#define TURN_S 0.3

typedef struct bench {
    llrp_reader *reader;
    struct evbuffer *output;
    llrp_task task;
    bool running, stopping;
    double now_s;
    unsigned turn;
} bench;

static const llrp_device DEVICE = {
    .allows_permanent = true,
    .hops = true,
    .channels_hz = {865.7e6, 866.3e6},
    .channel_count = 2,
    .modes = {{0, {.coding = GEN2_FM0}, 6250, 25000}, {2, {.coding = GEN2_MILLER4}, 6250, 25000}},
    .mode_count = 2,
};

static llrp_node *decode(const uint8_t *bytes, size_t size)
{
    llrp_node *status = llrp_new(LLRP_STATUS), *message = llrp_decode(bytes, size, status);
    if (!message == !llrp_get(status, "StatusCode"))
        abort();
    llrp_free(status);
    return message;
}

static void check_round_trip(const uint8_t *bytes, size_t size)
{
    llrp_node *message = decode(bytes, size);
    if (!message)
        return;
    uint8_t *again = calloc(1, size);
    if (llrp_size(message) != size)
        abort();
    llrp_encode(message, LLRP_VERSION, 0, again);
    llrp_node *twin = decode(again, size);
    if (!llrp_equal(message, twin))
        abort();
    llrp_free(twin);
    llrp_free(message);
    free(again);
}

static void check_output(struct evbuffer *output)
{
    while (evbuffer_get_length(output)) {
        size_t size = llrp_read_header(evbuffer_pullup(output, LLRP_HEADER_BYTES)).length;
        llrp_node *message = decode(evbuffer_pullup(output, (ev_ssize_t)size), size);
        if (!message)
            abort();
        llrp_free(message);
        evbuffer_drain(output, size);
    }
}

static void hear_a_tag(bench *b)
{
    llrp_news read = {.at_s = b->now_s, .event = {.kind = GEN2_EVENT_FRAME, .t = b->now_s}};
    read.event.frame =
        (gen2_frame){.type = GEN2_FRAME_EPC, .crc = GEN2_CRC_OK, .phase_deg = b->turn};
    gen2_bits_from_hex(&read.event.frame.bits, "0800 3074 0000");
    llrp_reader_hear(b->reader, &read, b->now_s);
    llrp_news outcome = {.event = {.kind = GEN2_EVENT_OUTCOME}};
    outcome.event.outcome = (gen2_outcome){
        .ok = b->turn % 5, .epc = "3074", .cause = b->turn % 8, .data.length = b->turn % 3 * 16};
    for (; outcome.event.outcome.index < 2; outcome.event.outcome.index++)
        llrp_reader_hear(b->reader, &outcome, b->now_s);
}

static void take_a_turn(bench *b)
{
    b->now_s += TURN_S;
    b->turn++;
    if (b->running)
        hear_a_tag(b);
    if (b->running && (b->stopping || b->turn % 2)) {
        llrp_news end = {.kind = LLRP_NEWS_END, .end.error.status = b->turn % 23 ? 0 : b->turn % 5};
        llrp_reader_hear(b->reader, &end, b->now_s);
        b->running = b->stopping = false;
    }
}

static void advance(bench *b)
{
    llrp_wish wish = llrp_reader_advance(b->reader, b->now_s, &b->task);
    if (wish != LLRP_CARRY_ON && b->running != (wish == LLRP_STOP_TASK))
        abort();
    b->running |= wish == LLRP_START_TASK;
    b->stopping |= wish == LLRP_STOP_TASK;
}

static void deliver(bench *b, const uint8_t *bytes, size_t size)
{
    llrp_verdict verdict;
    while ((verdict = llrp_reader_receive(b->reader, bytes, size, b->now_s)) == LLRP_ASK_AGAIN) {
        advance(b);
        take_a_turn(b);
    }
    if (verdict == LLRP_HANG_UP) {
        llrp_reader_disconnect(b->reader);
        llrp_reader_connect(b->reader, b->output, b->now_s);
    }
    for (int i = 0; i < TURNS_PER_MESSAGE; i++) {
        take_a_turn(b);
        advance(b);
    }
    check_output(b->output);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bench b;
    b = (bench){.reader = llrp_reader_create(&DEVICE), .output = evbuffer_new(), .now_s = 1e9};
    llrp_reader_connect(b.reader, b.output, b.now_s);
    while (size >= LLRP_HEADER_BYTES) {
        uint32_t length = llrp_read_header(data).length;
        size_t used = llrp_length_allowed(length) ? length : LLRP_HEADER_BYTES;
        if (used > size)
            break;
        check_round_trip(data, used);
        deliver(&b, data, used);
        data += used;
        size -= used;
    }
    llrp_reader_disconnect(b.reader);
    llrp_reader_destroy(b.reader);
    evbuffer_free(b.output);
    return 0;
}
