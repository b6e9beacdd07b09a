/* A Gen2 tag on a Cortex-M0. SUITE names the tag side of its suite; without it the tag is plain. */
#include "firmware/board.h"
#include "firmware/front_end.h"
#include "firmware/store.h"
#include "mac/tag/core.h"

enum {
    TID_SERIAL = 1,
};

static gen2_tag_core tag;
static gen2_command command;
static gen2_tag_answer answer; /* its bits hold each request too */

#ifdef SUITE
extern const gen2_tag_suite SUITE;

static gen2_tag_verdict metered_authenticate(gen2_suite_state *state, const gen2_tag_host *host,
                                             const gen2_bits *message, gen2_bits *response)
{
    meter_activity before = meter_switch(METER_SUITE);
    gen2_tag_verdict verdict = SUITE.authenticate(state, host, message, response);
    meter_switch(before);
    return verdict;
}

static const gen2_tag_suite *suite(void)
{
    static gen2_tag_suite metered;
    metered = SUITE;
    metered.authenticate = metered_authenticate;
    return &metered;
}
#else
static const gen2_tag_suite *suite(void)
{
    return NULL;
}
#endif

static uint16_t draw_noise(void *context)
{
    (void)context;
    meter_activity before = meter_switch(METER_WAITING);
    uint16_t high = board_random();
    uint16_t word = (uint16_t)(high << 8 | board_random());
    meter_count_random(16);
    meter_switch(before);
    return word;
}

static bool save_memory(void *context, const gen2_tag_memory *memory)
{
    (void)context;
    meter_activity before = meter_switch(METER_WAITING);
    meter_count_save(store_memory(), memory, sizeof *memory);
    bool saved = store_save(memory);
    meter_switch(before);
    return saved;
}

static void start_from_flash(void)
{
    gen2_tag_core_init(&tag, store_memory(),
                       (gen2_tag_platform){.random = draw_noise, .commit = save_memory});
    tag.memory.suite = suite();
}

/* A tag with no EPC is private. The core's own memory serves as the draft. */
static void provision(const gen2_bits *bits)
{
    gen2_tag_memory *memory = &tag.memory;
    size_t secret_bytes = gen2_bits_get(bits, 0, 8);
    size_t epc_at = 8 * (1 + secret_bytes);
    gen2_bits *epc = &command.payload;
    epc->length = 0;
    if (secret_bytes > sizeof memory->secret.bytes ||
        !gen2_bits_append_range(epc, bits, epc_at, bits->length - epc_at) ||
        epc->length > 16 * GEN2_MAX_EPC_WORDS)
        return;
    gen2_tag_memory_init(memory, epc, TID_SERIAL);
    if (!epc->length)
        gen2_tag_memory_make_private(memory);
    gen2_tag_memory_set_suite(memory, suite());
    memory->secret.length = (uint8_t)secret_bytes;
    memcpy(memory->secret.bytes, bits->bytes + 1, secret_bytes);
    if (store_save(memory))
        start_from_flash();
}

static void obey(const front_end_request *request)
{
    switch (request->kind) {
    case REQUEST_COMMAND:
        if (gen2_command_decode(&answer.bits, &command) == GEN2_PARSE_OK)
            gen2_tag_core_command(&tag, &command, request->now_us, &answer);
        break;
    case REQUEST_CARRIER_ON:
    case REQUEST_CARRIER_OFF:
        gen2_tag_core_power(&tag, request->kind == REQUEST_CARRIER_ON, request->now_us);
        break;
    case REQUEST_T2_EXPIRED:
        gen2_tag_core_t2_expired(&tag);
        break;
    default:
        break;
    }
}

void firmware_main(void)
{
    front_end_open();
    if (store_memory())
        start_from_flash();
    for (;;) {
        front_end_request request = front_end_receive(&answer.bits);
        bool is_blank = !store_memory();
        answer.timing = GEN2_REPLY_NEVER;
        meter_switch(METER_CORE);
        if (!is_blank)
            obey(&request);
        else if (request.kind == REQUEST_PROVISION)
            provision(&answer.bits);
        bool is_silent = answer.timing == GEN2_REPLY_NEVER;
        front_end_report report = {answer.timing, is_silent ? 0 : answer.bits.length, meter_take()};
        front_end_send(&report, &answer.bits);
        if (request.kind == REQUEST_RESTART)
            board_restart();
    }
}
