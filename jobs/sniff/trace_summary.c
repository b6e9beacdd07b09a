#include "jobs/sniff/trace_summary.h"

#include "jobs/output/events.h"
#include "jobs/sniff/rejections.h"
#include "mac/codec/reply.h"

#include <inttypes.h>
#include <math.h>

enum {
    DELIMITER,
    TARI,
    BLF,
    T1,
    T2
};

/* Values are kept in the unit of their JSON keys. */
static const struct {
    const char *title, *unit;
    double per_unit;
    const char *mean_key, *min_key, *max_key;
    int decimals;
} MEASURES[GEN2_MEASURE_COUNT] = {
    [DELIMITER] = {"Delimiter", "us", 1, "delimiter_us", "delimiter_min_us", "delimiter_max_us", 2},
    [TARI] = {"Tari", "us", 1, "tari_us", "tari_min_us", "tari_max_us", 2},
    [BLF] = {"BLF", "kHz", 1e3, "blf_hz", "blf_min_hz", "blf_max_hz", 0},
    [T1] = {"T1", "us", 1, "t1_us", "t1_min_us", "t1_max_us", 1},
    [T2] = {"T2", "us", 1, "t2_us", "t2_min_us", "t2_max_us", 1},
};

static void measure(gen2_spread *spread, double value)
{
    if (!isfinite(value))
        return;
    spread->min = !spread->count || value < spread->min ? value : spread->min;
    spread->max = !spread->count || value > spread->max ? value : spread->max;
    spread->sum += value;
    spread->count++;
}

void gen2_trace_summary_add(gen2_trace_summary *summary, const gen2_event *event)
{
    const double micro = 1e6;
    const gen2_frame *frame = &event->frame;
    if (event->kind != GEN2_EVENT_FRAME)
        return;
    gen2_tag_table_add(&summary->tags, event);
    gen2_reader_table_add(&summary->readers, event);
    for (unsigned kind = 0; kind < GEN2_VIOLATION_KINDS && frame->violations >> kind; kind++)
        summary->violations[kind] += frame->violations >> kind & 1;
    if (!gen2_frame_from_tag(frame->type)) {
        measure(&summary->measures[DELIMITER], frame->delimiter_s * micro);
        measure(&summary->measures[TARI], frame->tari_s * micro);
        measure(&summary->measures[T2], frame->gap_s * micro);
    } else if (frame->crc != GEN2_CRC_BAD) {
        measure(&summary->measures[BLF], frame->blf_hz);
        /* Writes and security commands may take 20 ms, which is no T1. */
        if (gen2_expect(&(gen2_command){.type = frame->answers}).timing <= GEN2_REPLY_IMMEDIATE)
            measure(&summary->measures[T1], frame->gap_s * micro);
    }
}

static void print_measures(const gen2_trace_summary *summary, FILE *out)
{
    for (size_t i = 0; i < GEN2_MEASURE_COUNT; i++) {
        const gen2_spread *spread = &summary->measures[i];
        double unit = MEASURES[i].per_unit;
        if (spread->count)
            fprintf(out, "%-13s%.2f %s, from %.2f to %.2f\n", MEASURES[i].title,
                    spread->sum / (double)spread->count / unit, MEASURES[i].unit,
                    spread->min / unit, spread->max / unit);
    }
}

static void print_violations(const gen2_trace_summary *summary, FILE *out)
{
    const char *separator = "";
    fputs("Out of spec  ", out);
    for (unsigned kind = 0; gen2_violation_name(kind); kind++) {
        uint64_t frames = summary->violations[kind];
        if (!frames)
            continue;
        fprintf(out, "%s%s in %" PRIu64 " frame%s", separator, gen2_violation_name(kind), frames,
                frames == 1 ? "" : "s");
        separator = ", ";
    }
    fputs(*separator ? "\n" : "nothing\n", out);
}

void gen2_trace_summary_print(const gen2_trace_summary *summary, const gen2_sniffer *sniffer,
                              double air_s, FILE *out)
{
    gen2_sniffer_stats stats;
    gen2_sniffer_get_stats(sniffer, &stats);
    gen2_tag_table_print(&summary->tags, out);
    if (summary->tags.unique)
        fputc('\n', out);
    fprintf(out, "Air time     %.6f s\n", air_s);
    fprintf(out, "Tags         %" PRIu64 " unique, %" PRIu64 " read%s\n", summary->tags.unique,
            summary->tags.reads, summary->tags.reads == 1 ? "" : "s");
    fprintf(out,
            "Frames       %" PRIu64 " from the reader, %" PRIu64 " from tags, %" PRIu64
            " with a bad CRC\n",
            stats.commands, stats.replies, stats.bad_crcs);
    gen2_print_rejections(sniffer, out);
    if (!stats.commands)
        return;
    fprintf(out, "Slots        %" PRIu64 " empty, %" PRIu64 " single, %" PRIu64 " collided\n",
            stats.empty_slots, stats.single_slots, stats.collided_slots);
    gen2_reader_table_print(&summary->readers, out);
    print_measures(summary, out);
    print_violations(summary, out);
}

void gen2_trace_summary_begin_json(const gen2_trace_summary *summary, const gen2_sniffer *sniffer,
                                   double air_s, FILE *out)
{
    gen2_sniffer_stats stats;
    gen2_sniffer_get_stats(sniffer, &stats);
    gen2_json_begin(out, "summary");
    gen2_json_integer(out, "unique", summary->tags.unique);
    gen2_json_real(out, "air_s", air_s, 6);
    gen2_json_integer(out, "reads", summary->tags.reads);
    gen2_json_integer(out, "commands", stats.commands);
    gen2_json_integer(out, "replies", stats.replies);
    gen2_json_integer(out, "bad_crcs", stats.bad_crcs);
    gen2_json_integer(out, "empty_slots", stats.empty_slots);
    gen2_json_integer(out, "single_slots", stats.single_slots);
    gen2_json_integer(out, "collided_slots", stats.collided_slots);
    for (size_t i = 0; i < GEN2_MEASURE_COUNT; i++) {
        const gen2_spread *spread = &summary->measures[i];
        if (!spread->count)
            continue;
        int decimals = MEASURES[i].decimals;
        gen2_json_real(out, MEASURES[i].mean_key, spread->sum / (double)spread->count, decimals);
        gen2_json_real(out, MEASURES[i].min_key, spread->min, decimals);
        gen2_json_real(out, MEASURES[i].max_key, spread->max, decimals);
    }
    const char *separator = "";
    fputs(",\"violations\":{", out);
    for (unsigned kind = 0; gen2_violation_name(kind); kind++) {
        if (!summary->violations[kind])
            continue;
        fprintf(out, "%s\"%s\":%" PRIu64, separator, gen2_violation_name(kind),
                summary->violations[kind]);
        separator = ",";
    }
    fputc('}', out);
    gen2_print_rejections_json(sniffer, out);
    gen2_reader_table_print_json(&summary->readers, out);
    gen2_tag_table_print_json(&summary->tags, out);
}
