#include "jobs/output/tag_table.h"

#include "jobs/output/events.h"
#include "mac/codec/reply.h"
#include "mac/codec/sgtin.h"
#include "mac/tag/memory.h"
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
    uint64_t reads, rssi_count;
    double rssi_sum_db, first_s, last_s;
} gen2_listed_tag;

/* A tag as it is printed. */
typedef struct tag_row {
    char epc[GEN2_MAX_BITS / 4 + 1], uri[GEN2_SGTIN_URI_SIZE];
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
        table->unlisted_reads++;
        return false;
    }
    tag->last_s = event->t;
    if (isfinite(frame->rssi_db)) {
        tag->rssi_sum_db += frame->rssi_db;
        tag->rssi_count++;
    }
    return ++tag->reads == 1;
}

void gen2_tag_table_free(gen2_tag_table *table)
{
    tdestroy(table->tree, free);
    *table = (gen2_tag_table){0};
}

static void make_row(const gen2_listed_tag *tag, tag_row *row)
{
    gen2_bits epc = {.length = tag->epc_bits};
    memcpy(epc.bytes, tag->epc, epc_bytes(tag));
    gen2_bits_to_hex(&epc, row->epc);
    if (!tag->is_gs1 || !gen2_sgtin_uri(&epc, row->uri))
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
    fprintf(out, "%-*s  %6s  %7s  %s\n", width, "EPC", "Reads", "RSSI dB", "URI");
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next) {
        tag_row row;
        make_row(tag, &row);
        fprintf(out, "%-*s  %6" PRIu64 "  %7.1f%s%s\n", width, *row.epc ? row.epc : NO_EPC,
                tag->reads, row.rssi_db, *row.uri ? "  " : "", row.uri);
    }
    if (table->unlisted_reads)
        fprintf(out, "and %" PRIu64 " reads of further tags; the table holds %d\n",
                table->unlisted_reads, GEN2_MAX_LISTED_TAGS);
}

void gen2_tag_table_print_csv(const gen2_tag_table *table, FILE *out)
{
    fputs("epc,reads,rssi_db,first_s,last_s,uri\n", out);
    for (const gen2_listed_tag *tag = table->first; tag; tag = tag->next) {
        tag_row row;
        make_row(tag, &row);
        fprintf(out, "%s,%" PRIu64 ",", row.epc, tag->reads);
        if (tag->rssi_count)
            fprintf(out, "%.1f", row.rssi_db);
        fprintf(out, ",%.6f,%.6f,%s\n", tag->first_s, tag->last_s, row.uri);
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
