/* Counts the reads of each tag, and prints them in the order first heard. */
#ifndef GEN2_APPS_TAG_TABLE_H
#define GEN2_APPS_TAG_TABLE_H

#include <gen2/event.h>
#include <stdio.h>

#define APP_MAX_LISTED_TAGS 200000

/* Start from {0}. */
typedef struct app_tag_table {
    uint64_t unique, reads;
    uint64_t unlisted_reads; /* of tags that found the table full */
    void *tree;
    struct app_tag *first, *last;
} app_tag_table;

/* Takes any event, and counts the EPC frames with a good CRC. True for a tag's first read. */
bool app_tag_table_add(app_tag_table *table, const gen2_event *event);
void app_tag_table_free(app_tag_table *table);

/* Prints nothing if there are no tags. */
void app_tag_table_print(const app_tag_table *table, FILE *out);
void app_tag_table_print_csv(const app_tag_table *table, FILE *out);
/* Adds "tags":[...] to an open JSON line. */
void app_tag_table_print_json(const app_tag_table *table, FILE *out);

#endif
