/* A sensor tag with a command of its own, and a reader that sends it, in simulation.
 *
 *   reader   E000h, channel:4, handle, CRC
 *   tag      0, reading:16, handle, CRC
 *
 *   cc own_command.c $(pkg-config --cflags --libs gen2) && ./a.out
 *
 * The same suite makes a tag on a radio of its own answer: see gen2_tag_config in <gen2/tag.h>.
 */
#include <gen2/radio.h>
#include <gen2/reader.h>
#include <stdio.h>

enum {
    READ_SENSOR = 0xE000, /* codes E000h to E0FFh are the maker's */
    CHANNEL_BITS = 4,
    CHANNELS = 1 << CHANNEL_BITS,
};

/* The tag's side. The library checks the handle and the CRC, and adds them to the reply. */
static gen2_reply_timing answer(void *readings, const gen2_tag_request *request, gen2_bits *reply)
{
    if (!request->addressed || request->bits->length != 16 + CHANNEL_BITS ||
        gen2_bits_get(request->bits, 0, 16) != READ_SENSOR)
        return GEN2_REPLY_NEVER;
    gen2_bits_append(reply, 0, 1);
    gen2_bits_append(reply, ((uint16_t *)readings)[gen2_bits_get(request->bits, 16, CHANNEL_BITS)],
                     16);
    return GEN2_REPLY_DELAYED;
}

/* The reader's side. */

static bool print_reading(void *heard, const gen2_event *event)
{
    const gen2_outcome *outcome = &event->outcome;
    if (event->kind != GEN2_EVENT_OUTCOME)
        return true;
    if (outcome->ok)
        printf("%s reads %u\n", outcome->epc, gen2_bits_get(&outcome->data, 1, 16));
    else
        printf("%s: %s\n", outcome->epc, outcome->reason);
    *(bool *)heard = outcome->ok;
    return true;
}

static bool read_sensor(gen2_radio *radio, unsigned channel, gen2_error *error)
{
    gen2_radio_status status;
    gen2_radio_get_status(radio, &status);
    gen2_filter ours = {.bank = GEN2_BANK_EPC, .bit_offset = 32};
    gen2_bits_from_hex(&ours.mask, "5E45");
    /* Many sensor chips measure after a Select, and need some milliseconds of carrier for that. */
    gen2_reader_config config = {.link.rate_hz = status.rate_hz,
                                 .latency_s = status.latency_s,
                                 .filters = &ours,
                                 .filter_count = 1,
                                 .select_pause_s = 3e-3};
    gen2_access send = {.operation = GEN2_SEND,
                        .framing = {.add_handle = true,
                                    .add_crc = true,
                                    .reply = GEN2_REPLY_DELAYED,
                                    .reply_bits = 1 + 16 + 16 + 16}};
    gen2_bits_append(&send.data, READ_SENSOR, 16);
    gen2_bits_append(&send.data, channel, CHANNEL_BITS);

    bool heard = false;
    gen2_reader *reader = gen2_reader_create(&config, error);
    if (reader && gen2_reader_set_access(reader, &send, error) == GEN2_OK)
        gen2_radio_run(radio, gen2_reader_station(reader),
                       &(gen2_radio_observer){.context = &heard, .on_event = print_reading}, error);
    gen2_reader_destroy(reader);
    return heard;
}

int main(void)
{
    uint16_t readings[CHANNELS] = {[2] = 2150};
    gen2_tag_suite sensor = {.own_command = answer, .own_context = readings};
    gen2_error error = {0};
    gen2_radio *radio = NULL;
    gen2_scenario *scenario = gen2_scenario_create(3, 1, &error);
    if (scenario && gen2_scenario_add_tag(scenario, "5E450001", &sensor, NULL, &error) == GEN2_OK)
        radio = gen2_radio_open(
            &(gen2_radio_config){.device = "sim", .rate_hz = 2e6, .scenario = scenario}, &error);
    bool heard = radio && read_sensor(radio, 2, &error);
    if (error.status)
        fprintf(stderr, "%s\n", error.message);
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
    return !heard;
}
