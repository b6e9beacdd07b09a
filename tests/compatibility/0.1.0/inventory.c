/* Reads ten simulated tags and prints their EPCs.
 *
 *   cc inventory.c $(pkg-config --cflags --libs gen2)
 *
 * For a USRP, set the radio's device to "uhd:type=b200" and its freq_hz, and drop the scenario.
 */
#include <gen2/radio.h>
#include <gen2/reader.h>
#include <stdio.h>

static bool print_read(void *context, const gen2_event *event)
{
    (void)context;
    gen2_bits epc;
    char hex[GEN2_MAX_BITS / 4 + 1];
    if (event->kind == GEN2_EVENT_FRAME && event->frame.crc == GEN2_CRC_OK &&
        gen2_frame_epc(&event->frame, &epc)) {
        gen2_bits_to_hex(&epc, hex);
        printf("%s %.1f dB\n", hex, event->frame.rssi_db);
    }
    return true;
}

static gen2_status read_tags(gen2_radio *radio, gen2_link link, gen2_error *error)
{
    /* A radio may not give exactly what it was asked for. */
    gen2_radio_status actual;
    gen2_radio_get_status(radio, &actual);
    link.rate_hz = actual.rate_hz;
    gen2_reader_config config = {
        .link = link, .latency_s = actual.latency_s, .freq_hz = actual.freq_hz};
    gen2_reader *reader = gen2_reader_create(&config, error);
    if (!reader)
        return error->status;
    gen2_radio_observer observer = {.on_event = print_read};
    gen2_status status = gen2_radio_run(radio, gen2_reader_station(reader), &observer, error);
    gen2_reader_destroy(reader);
    return status;
}

int main(void)
{
    gen2_error error = {0};
    gen2_link link = {0};
    gen2_scenario *scenario = NULL;
    gen2_radio *radio = NULL;
    if (!gen2_link_parse(&link, "m4-250", &error) && !gen2_link_complete(&link, &error))
        scenario = gen2_scenario_create(10, 1, &error);
    if (scenario)
        radio = gen2_radio_open(
            &(gen2_radio_config){.device = "sim", .rate_hz = link.rate_hz, .scenario = scenario},
            &error);
    bool failed = !radio || read_tags(radio, link, &error);
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    gen2_radio_close(radio);
    gen2_scenario_destroy(scenario);
    return failed;
}
