/* Runs a reader and an emulated tag with no radio: this program is the air between them.
 *
 *   cc feed.c $(pkg-config --cflags --libs gen2)
 */
#include <gen2/reader.h>
#include <gen2/tag.h>
#include <stdio.h>

#define RATE_HZ 2e6
#define LATENCY 50 /* samples: each side sends this many before it has heard any */

static void print_reads(gen2_station *station)
{
    gen2_bits epc;
    char hex[GEN2_MAX_BITS / 4 + 1];
    for (gen2_event event; gen2_station_next_event(station, &event);) {
        if (event.kind == GEN2_EVENT_FRAME && event.frame.crc == GEN2_CRC_OK &&
            gen2_frame_epc(&event.frame, &epc)) {
            gen2_bits_to_hex(&epc, hex);
            printf("%s %.1f dB\n", hex, event.frame.rssi_db);
        }
    }
}

static void be_the_air(gen2_station *reader, gen2_station *tag)
{
    while (!gen2_station_finished(reader)) {
        gen2_sample carrier[LATENCY], reply[LATENCY], heard[LATENCY];
        gen2_station_transmit(reader, carrier, LATENCY);
        gen2_station_transmit(tag, reply, LATENCY);
        for (size_t i = 0; i < LATENCY; i++)
            heard[i] = 0.3F * carrier[i] + 0.01F * reply[i];
        gen2_station_receive(reader, heard, LATENCY);
        gen2_station_receive(tag, carrier, LATENCY);
        print_reads(reader);
    }
}

int main(void)
{
    const gen2_reader_config reader_config = {.link.rate_hz = RATE_HZ,
                                              .latency_s = LATENCY / RATE_HZ};
    const gen2_tag_config tag_config = {
        .rate_hz = RATE_HZ, .latency_s = LATENCY / RATE_HZ, .epc = "E28011700000020A1B2C3D4E"};
    gen2_error error;
    gen2_reader *reader = gen2_reader_create(&reader_config, &error);
    gen2_tag *tag = reader ? gen2_tag_create(&tag_config, &error) : NULL;
    bool failed = !tag;
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    else
        be_the_air(gen2_reader_station(reader), gen2_tag_station(tag));
    gen2_tag_destroy(tag);
    gen2_reader_destroy(reader);
    return failed;
}
