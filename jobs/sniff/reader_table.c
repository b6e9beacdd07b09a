#include "jobs/sniff/reader_table.h"

#include "mac/codec/command.h"
#include "phy/timing.h"
#include "util/json_writer.h"

#include <inttypes.h>
#include <math.h>

#define LEAST_HOP_HZ 100e3 /* half the narrowest channel */
#define SAME_BLF 0.03      /* within the error of measuring one TRcal */
#define PRINTED_DWELLS 8
#define LINK_NAME_SIZE 32

static double zero_if_unknown(double freq_hz)
{
    return isnan(freq_hz) ? 0 : freq_hz;
}

static void note_dwell(gen2_reader_row *row, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    const bool first = !row->commands && !row->replies;
    const bool hopped = !first && fabs(zero_if_unknown(frame->freq_hz) -
                                       zero_if_unknown(row->latest.freq_hz)) > LEAST_HOP_HZ;
    if (hopped && row->hops < GEN2_MAX_LISTED_DWELLS)
        row->earlier[row->hops] = row->latest;
    row->hops += hopped;
    if (first || hopped)
        row->latest.start_s = event->t;
    row->latest.end_s = event->t + frame->duration_s;
    row->latest.freq_hz = frame->freq_hz;
}

static void note_link(gen2_reader_row *row, const gen2_frame *frame)
{
    gen2_command query;
    if (frame->type == GEN2_FRAME_QUERY && frame->trcal_s > 0 &&
        gen2_command_decode(&frame->bits, &query) == GEN2_PARSE_OK) {
        row->coding = (gen2_coding)(1U << query.m);
        const double blf_hz =
            gen2_divide_ratio_value(query.dr ? GEN2_DR_64_3 : GEN2_DR_8) / frame->trcal_s;
        row->queries = fabs(blf_hz - row->blf_hz) < SAME_BLF * blf_hz ? row->queries + 1 : 1;
        row->blf_hz += (blf_hz - row->blf_hz) / (double)row->queries;
    } else if (gen2_frame_from_tag(frame->type) && !row->queries) {
        row->coding = frame->coding;
        row->blf_hz = frame->blf_hz;
    }
}

void gen2_reader_table_add(gen2_reader_table *table, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    gen2_reader_row *row = &table->rows[frame->reader];
    table->count = frame->reader > table->count ? frame->reader : table->count;
    note_dwell(row, event);
    note_link(row, frame);
    if (gen2_frame_from_tag(frame->type)) {
        row->replies++;
        row->reads += frame->type == GEN2_FRAME_EPC && frame->crc == GEN2_CRC_OK;
    } else {
        row->commands++;
        row->tari_sum_s += frame->tari_s;
        row->command = *frame;
    }
}

bool gen2_reader_table_step(const gen2_reader_table *table, const gen2_frame *frame,
                            gen2_step_description *step)
{
    const gen2_frame_type asked = gen2_frame_from_tag(frame->type) ? frame->answers : frame->type;
    if (asked != GEN2_FRAME_AUTHENTICATE && asked != GEN2_FRAME_SECURE_COMM)
        return false;
    if (!gen2_frame_from_tag(frame->type))
        return gen2_describe_step(frame, NULL, step);
    const gen2_frame *command = &table->rows[frame->reader].command;
    return frame->answers == command->type && gen2_describe_step(command, frame, step);
}

/* As --link takes it. */
static void name_link(const gen2_reader_row *row, char name[LINK_NAME_SIZE])
{
    if (!row->coding)
        snprintf(name, LINK_NAME_SIZE, "unknown");
    else if (row->coding == GEN2_FM0)
        snprintf(name, LINK_NAME_SIZE, "fm0-%.0f", row->blf_hz / 1e3);
    else
        snprintf(name, LINK_NAME_SIZE, "m%d-%.0f", (int)row->coding, row->blf_hz / 1e3);
}

static const gen2_dwell *dwell_of(const gen2_reader_row *row, uint64_t index)
{
    return index == row->hops ? &row->latest : &row->earlier[index];
}

static double tari_us(const gen2_reader_row *row)
{
    return 1e6 * row->tari_sum_s / (double)row->commands;
}

static void print_dwells(const gen2_reader_row *row, FILE *out)
{
    if (!row->hops && isnan(row->latest.freq_hz))
        return;
    fprintf(out, "%13s", "");
    if (row->hops)
        fprintf(out, "%" PRIu64 " hop%s: ", row->hops, row->hops == 1 ? "" : "s");
    for (uint64_t i = 0; i <= row->hops && i < PRINTED_DWELLS; i++)
        fprintf(out, "%s%.3f",
                i           ? ", "
                : row->hops ? ""
                            : "on ",
                zero_if_unknown(dwell_of(row, i)->freq_hz) / 1e6);
    fprintf(out, " MHz%s\n", row->hops < PRINTED_DWELLS ? "" : ", and so on");
}

void gen2_reader_table_print(const gen2_reader_table *table, FILE *out)
{
    for (uint32_t reader = 1; reader <= table->count; reader++) {
        const gen2_reader_row *row = &table->rows[reader];
        char link[LINK_NAME_SIZE];
        name_link(row, link);
        fprintf(out,
                "Reader %-6" PRIu32 "link %s, Tari %.2f us, %" PRIu64 " command%s, %" PRIu64
                " read%s\n",
                reader, link, tari_us(row), row->commands, row->commands == 1 ? "" : "s",
                row->reads, row->reads == 1 ? "" : "s");
        print_dwells(row, out);
    }
}

static void print_dwells_json(const gen2_reader_row *row, FILE *out)
{
    fputs(",\"dwells\":[", out);
    for (uint64_t i = 0; i <= row->hops && i < GEN2_MAX_LISTED_DWELLS; i++) {
        const gen2_dwell *dwell = dwell_of(row, i);
        fputs(i ? ",{" : "{", out);
        fprintf(out, "\"dwell\":%" PRIu64, i + 1);
        gen2_json_real(out, "first_s", dwell->start_s, 6);
        gen2_json_real(out, "last_s", dwell->end_s, 6);
        gen2_json_real(out, "freq_hz", row->hops ? zero_if_unknown(dwell->freq_hz) : dwell->freq_hz,
                       0);
        fputc('}', out);
    }
    fputc(']', out);
}

void gen2_reader_table_print_json(const gen2_reader_table *table, FILE *out)
{
    fputs(",\"readers\":[", out);
    for (uint32_t reader = 1; reader <= table->count; reader++) {
        const gen2_reader_row *row = &table->rows[reader];
        char link[LINK_NAME_SIZE];
        name_link(row, link);
        fprintf(out, "%s{\"reader\":%" PRIu32, reader > 1 ? "," : "", reader);
        if (row->coding) {
            gen2_json_text(out, "link", link);
            gen2_json_real(out, "blf_hz", row->blf_hz, 0);
        }
        gen2_json_real(out, "tari_us", tari_us(row), 2);
        gen2_json_real(out, "freq_hz", row->latest.freq_hz, 0);
        gen2_json_integer(out, "commands", row->commands);
        gen2_json_integer(out, "replies", row->replies);
        gen2_json_integer(out, "reads", row->reads);
        gen2_json_integer(out, "hops", row->hops);
        print_dwells_json(row, out);
        fputc('}', out);
    }
    fputc(']', out);
}
