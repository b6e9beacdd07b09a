/* Counts the reads of each tag, and prints them in the order first heard. */
#ifndef GEN2_JOBS_OUTPUT_TAG_TABLE_H
#define GEN2_JOBS_OUTPUT_TAG_TABLE_H

#include <gen2/event.h>
#include <stdio.h>

#define GEN2_MAX_LISTED_TAGS 200000

/* Start from {0}. */
typedef struct gen2_tag_table {
    uint64_t unique, reads;
    uint64_t unlisted_reads; /* of tags that found the table full */
    void *tree;
    struct gen2_listed_tag *first, *last, *latest;
    int tid_width;
} gen2_tag_table;

/* Takes any event, and counts the EPC frames with a good CRC. True for a tag's first read. */
bool gen2_tag_table_add(gen2_tag_table *table, const gen2_event *event);
/* Of the tag last read. */
void gen2_tag_table_note_tid(gen2_tag_table *table, const gen2_bits *tid);
void gen2_tag_table_free(gen2_tag_table *table);

/* Prints nothing if there are no tags. */
void gen2_tag_table_print(const gen2_tag_table *table, FILE *out);
/* The newest tags, with their last readings. */
void gen2_tag_table_print_live(const gen2_tag_table *table, double now_s, FILE *out);
void gen2_tag_table_print_csv(const gen2_tag_table *table, bool marks_hex, FILE *out);
/* Adds "tags":[...] to an open JSON line. */
void gen2_tag_table_print_json(const gen2_tag_table *table, FILE *out);

#endif
