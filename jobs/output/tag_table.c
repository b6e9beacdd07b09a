#include "jobs/output/tag_table.h"

#include "mac/codec/epc.h"
#include "mac/codec/reply.h"
#include "mac/codec/tid.h"
#include "mac/tag/memory.h"
#include "util/json_writer.h"
#include <inttypes.h>
#include <math.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

/* A private tag answers with an EPC of no words. */
#define NO_EPC "(no EPC)"

/* The EPC's bytes follow it in the same allocation. */
typedef struct gen2_listed_tag {
    struct gen2_listed_tag *next;
    const uint8_t *epc;
    uint16_t epc_bits;
    bool is_gs1;
    char *tid; /* hex, if it was read */
    const char *maker;
    uint64_t reads, rssi_count;
    double rssi_sum_db, first_s, last_s;
    double last_rssi_db, last_phase_deg;
} gen2_listed_tag;

/* A tag as it is printed. */
typedef struct tag_row {
    char epc[GEN2_MAX_BITS / 4 + 1], uri[GEN2_EPC_URI_SIZE];
    double rssi_db;
} tag_row;

static size_t epc_bytes(const gen2_listed_tag *tag)
{
    return (tag->epc_bits + 7U) / 8;
}

static int compare_tags(const void *left, const void *right)
{
    const gen2_listed_tag *a = left, *b = right;
    return a->epc_bits != b->epc_bits ? a->epc_bits - b->epc_bits
                                      : memcmp(a->epc, b->epc, epc_bytes(a));
}

static gen2_listed_tag *insert(gen2_tag_table *table, const gen2_listed_tag *wanted)
{
    gen2_listed_tag *tag =
        table->unique < GEN2_MAX_LISTED_TAGS ? malloc(sizeof *tag + epc_bytes(wanted)) : NULL;
    if (!tag)
        return NULL;
    *tag = *wanted;
    tag->epc = memcpy(tag + 1, wanted->epc, epc_bytes(wanted));
    if (!tsearch(tag, &table->tree, compare_tags)) {
        free(tag);
        return NULL;
    }
    *(table->last ? &table->last->next : &table->first) = tag;
    table->last = tag;
    table->unique++;
    return tag;
}

bool gen2_tag_table_add(gen2_tag_table *table, const gen2_event *event)
{
    const gen2_frame *frame = &event->frame;
    gen2_reply reply;
    if (event->kind != GEN2_EVENT_FRAME || frame->type != GEN2_FRAME_EPC ||
        frame->crc != GEN2_CRC_OK || !gen2_reply_of_frame(frame, &reply))
        return false;
    table->reads++;
    gen2_listed_tag wanted = {
        .epc = reply.data.bytes,
        .epc_bits = reply.data.length,
        .is_gs1 = !reply.truncated && !(reply.pc & GEN2_PC_T),
        .first_s = event->t,
    };
    gen2_listed_tag *const *known = tfind(&wanted, &table->tree, compare_tags);
    gen2_listed_tag *tag = known ? *known : insert(table, &wanted);
    if (!tag) {
        table->latest = NULL;
        table->unlisted_reads++;
        return false;
    }
    tag->last_s = event->t;
    tag->last_rssi_db = frame->rssi_db;
    tag->last_phase_deg = frame->phase_deg;
    table->latest = tag;
    if (isfinite(frame->rssi_db)) {
        tag->rssi_sum_db += frame->rssi_db;
        tag->rssi_count++;
    }
    return ++tag->reads == 1;
}

void gen2_tag_table_note_tid(gen2_tag_table *table, const gen2_bits *tid)
{
    gen2_listed_tag *tag = table->latest;
    if (!tag || tag->tid || !(tag->tid = malloc(tid->length / 4 + 2U)))
        return;
    gen2_bits_to_hex(tid, tag->tid);
    tag->maker = gen2_tid_maker(tid);
    int width = (int)strlen(tag->tid) + (tag->maker ? (int)strlen(tag->maker) + 1 : 0);
    table->tid_width = width > table->tid_width ? width : table->tid_width;
}

void gen2_tag_table_free(gen2_tag_table *table)
{
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next)
        free(tag->tid);
    tdestroy(table->tree, free);
    *table = (gen2_tag_table){0};
}

static void make_row(const gen2_listed_tag *tag, tag_row *row)
{
    gen2_bits epc = {.length = tag->epc_bits};
    memcpy(epc.bytes, tag->epc, epc_bytes(tag));
    gen2_bits_to_hex(&epc, row->epc);
    if (!tag->is_gs1 || !gen2_epc_uri(&epc, row->uri))
        *row->uri = '\0';
    row->rssi_db = tag->rssi_count ? tag->rssi_sum_db / (double)tag->rssi_count : NAN;
}

void gen2_tag_table_print(const gen2_tag_table *table, FILE *out)
{
    if (!table->first)
        return;
    int width = (int)strlen(NO_EPC);
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next)
        width = (tag->epc_bits + 3) / 4 > width ? (tag->epc_bits + 3) / 4 : width;
    fprintf(out, "%-*s  %6s  %7s  ", width, "EPC", "Reads", "RSSI dB");
    fprintf(out, "%-*sURI\n", table->tid_width ? table->tid_width + 2 : 0,
            table->tid_width ? "TID" : "");
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next) {
        tag_row row;
        make_row(tag, &row);
        fprintf(out, "%-*s  %6" PRIu64 "  %7.1f", width, *row.epc ? row.epc : NO_EPC, tag->reads,
                row.rssi_db);
        int used = tag->tid ? fprintf(out, "  %s%s%s", tag->tid, tag->maker ? " " : "",
                                      tag->maker ? tag->maker : "")
                            : 0;
        if (*row.uri)
            fprintf(out, "%*s%s", table->tid_width ? table->tid_width + 4 - used : 2, "", row.uri);
        fputc('\n', out);
    }
    if (table->unlisted_reads)
        fprintf(out, "and %" PRIu64 " reads of further tags; the table holds %d\n",
                table->unlisted_reads, GEN2_MAX_LISTED_TAGS);
}

void gen2_tag_table_print_live(const gen2_tag_table *table, double now_s, FILE *out)
{
    const uint64_t most_rows =
        20; /* with the heading and the totals, the smallest usual terminal */
    fprintf(out, "%-24s  %6s  %7s  %5s  %8s\n", "EPC", "Reads", "RSSI dB", "Phase", "Unseen s");
    uint64_t index = 0;
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next) {
        if (index++ + most_rows < table->unique)
            continue;
        tag_row row;
        make_row(tag, &row);
        fprintf(out, "%-24s  %6" PRIu64 "  %7.1f  %5.0f  %8.1f\n", *row.epc ? row.epc : NO_EPC,
                tag->reads, tag->last_rssi_db, tag->last_phase_deg, fmax(0, now_s - tag->last_s));
    }
    fprintf(out, "%" PRIu64 " tags, %" PRIu64 " reads, %.1f s\n", table->unique, table->reads,
            now_s);
}

void gen2_tag_table_print_csv(const gen2_tag_table *table, bool marks_hex, FILE *out)
{
    fputs("epc,reads,rssi_db,first_s,last_s,uri\n", out);
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next) {
        tag_row row;
        make_row(tag, &row);
        fprintf(out, "%s%s,%" PRIu64 ",", marks_hex && *row.epc ? "0x" : "", row.epc, tag->reads);
        if (tag->rssi_count)
            fprintf(out, "%.1f", row.rssi_db);
        const char *quote = strpbrk(row.uri, ",;") ? "\"" : ""; /* its own quotes are escaped */
        fprintf(out, ",%.6f,%.6f,%s%s%s\n", tag->first_s, tag->last_s, quote, row.uri, quote);
    }
}

void gen2_tag_table_print_json(const gen2_tag_table *table, FILE *out)
{
    if (table->unlisted_reads)
        gen2_json_integer(out, "unlisted_reads", table->unlisted_reads);
    fputs(",\"tags\":[", out);
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next) {
        tag_row row;
        make_row(tag, &row);
        gen2_json_begin_object(out, "epc", row.epc);
        gen2_json_integer(out, "reads", tag->reads);
        gen2_json_real(out, "rssi_db", row.rssi_db, 1);
        gen2_json_real(out, "first_s", tag->first_s, 6);
        gen2_json_real(out, "last_s", tag->last_s, 6);
        if (*row.uri)
            gen2_json_text(out, "uri", row.uri);
        fputs(tag->next ? "}," : "}", out);
    }
    fputc(']', out);
}
