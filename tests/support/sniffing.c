#include "support/sniffing.h"

#include "support/check.h"

#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *room_for_one_more(void *array, size_t count, size_t size)
{
    if (count & (count - 1))
        return array;
    array = realloc(array, (count ? 2 * count : 1) * size);
    if (!array)
        abort();
    return array;
}

void sniffed_fetch(sniffed *heard, gen2_sniffer *sniffer)
{
    for (gen2_event event; gen2_sniffer_next_event(sniffer, &event);) {
        heard->events = room_for_one_more(heard->events, heard->count, sizeof event);
        heard->events[heard->count++] = event;
    }
    gen2_sniffer_get_stats(sniffer, &heard->stats);
}

void sniffed_feed(sniffed *heard, gen2_sniffer *sniffer, const gen2_sample *samples, size_t count,
                  size_t chunk)
{
    for (size_t at = 0; at < count; sniffed_fetch(heard, sniffer))
        at += gen2_sniffer_execute(sniffer, samples + at, count - at < chunk ? count - at : chunk);
}

sniffed sniff(const gen2_sample *samples, size_t count, double rate_hz)
{
    sniffed heard = {0};
    gen2_sniffer *sniffer = gen2_sniffer_create(&(gen2_sniffer_config){.rate_hz = rate_hz}, NULL);
    if (!sniffer)
        abort();
    sniffed_feed(&heard, sniffer, samples, count, count);
    gen2_sniffer_flush(sniffer);
    sniffed_fetch(&heard, sniffer);
    gen2_sniffer_destroy(sniffer);
    return heard;
}

void sniffed_free(sniffed *heard)
{
    free(heard->events);
}

static void print_frame(const char *what, double t, gen2_frame_type type, const gen2_bits *bits)
{
    char hex[GEN2_MAX_BITS / 4 + 1];
    gen2_bits_to_hex(bits, hex);
    printf("%s %.7f %s, %u bits: %.40s\n", what, t, gen2_frame_type_name(type), bits->length, hex);
}

static bool was_sent(const gen2_bits *bits, const synth_frame *sent, size_t sent_count)
{
    for (size_t i = 0; i < sent_count; i++)
        if (gen2_bits_equal(bits, &sent[i].bits))
            return true;
    return false;
}

sniff_score sniffed_score(const sniffed *heard, const synth_frame *sent, size_t sent_count,
                          double slack_s, bool explain)
{
    sniff_score score = {0};
    for (size_t i = 0, j = 0; i < heard->count || j < sent_count;) {
        const gen2_event *event = i < heard->count ? &heard->events[i] : NULL;
        if (event && j < sent_count && fabs(event->t - sent[j].t) <= slack_s &&
            event->frame.type == sent[j].type &&
            gen2_bits_equal(&event->frame.bits, &sent[j].bits)) {
            score.epcs += event->frame.type == GEN2_FRAME_EPC && event->frame.crc == GEN2_CRC_OK;
            i++;
            j++;
        } else if (event && (j == sent_count || event->t < sent[j].t)) {
            score.extra++;
            score.false_epcs += event->frame.type == GEN2_FRAME_EPC &&
                                event->frame.crc == GEN2_CRC_OK &&
                                !was_sent(&event->frame.bits, sent, sent_count);
            if (explain)
                print_frame("extra ", event->t, event->frame.type, &event->frame.bits);
            i++;
        } else {
            score.missed++;
            if (explain)
                print_frame("missed", sent[j].t, sent[j].type, &sent[j].bits);
            j++;
        }
    }
    return score;
}

static FILE *open_capture_file(const char *name, const char *ending)
{
    const char *shared = getenv("GEN2_SHARED");
    char path[4096];
    snprintf(path, sizeof path, "%s/captures/%s%s", shared ? shared : "../shared", name, ending);
    return fopen(path, "rb");
}

static void load_samples(real_capture *capture, FILE *file)
{
    for (float parts[2] = {0}; fread(parts, sizeof(float), capture->envelope ? 1 : 2, file);) {
        capture->samples = room_for_one_more(capture->samples, capture->count, sizeof parts);
        memcpy(&capture->samples[capture->count++], parts, sizeof parts);
    }
    fclose(file);
}

static gen2_frame_type type_named(const char *name)
{
    unsigned type = GEN2_FRAME_ERROR;
    while (type && strcmp(gen2_frame_type_name((gen2_frame_type)type), name) != 0)
        type--;
    return (gen2_frame_type)type;
}

static void load_frames(real_capture *capture, FILE *file)
{
    for (json_t *line; (line = json_loadf(file, JSON_DISABLE_EOF_CHECK, NULL)); json_decref(line)) {
        capture->frames =
            room_for_one_more(capture->frames, capture->frame_count, sizeof(synth_frame));
        capture->frames[capture->frame_count++] = (synth_frame){
            .t = json_number_value(json_object_get(line, "t")),
            .type = type_named(json_string_value(json_object_get(line, "type"))),
            .bits = bits_from(json_string_value(json_object_get(line, "bits"))),
        };
    }
    fclose(file);
}

bool real_capture_load(real_capture *capture, size_t index)
{
    *capture = (real_capture){0};
    FILE *file = open_capture_file("index", ".json");
    if (!file)
        return false;
    json_t *list = json_loadf(file, 0, NULL), *entry = json_array_get(list, index);
    fclose(file);
    const char *name = json_string_value(json_object_get(entry, "file"));
    if (name) {
        snprintf(capture->name, sizeof capture->name, "%.*s", (int)strcspn(name, "."), name);
        capture->rate_hz = json_number_value(json_object_get(entry, "rate"));
        capture->envelope = strstr(name, ".f32");
        if ((file = open_capture_file(name, "")))
            load_samples(capture, file);
        if ((file = open_capture_file(capture->name, ".expected.jsonl")))
            load_frames(capture, file);
    }
    json_decref(list);
    return capture->count && capture->frame_count;
}

void real_capture_free(real_capture *capture)
{
    free(capture->samples);
    free(capture->frames);
}
