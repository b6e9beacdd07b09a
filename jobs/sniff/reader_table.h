/* The readers in a sniffed band: the link of each, and the frequencies it dwelt on. */
#ifndef GEN2_JOBS_SNIFF_READER_TABLE_H
#define GEN2_JOBS_SNIFF_READER_TABLE_H

#include "auth/suites/describe.h"
#include "blocks/sniffer/sniffer.h"

#include <stdio.h>

#define GEN2_MAX_LISTED_DWELLS 500

/* From the first frame on a frequency to the end of the last. */
typedef struct gen2_dwell {
    double start_s, end_s;
    double freq_hz; /* NaN at the centre of a band whose frequency is not known */
} gen2_dwell;

typedef struct gen2_reader_row {
    uint64_t commands, replies, reads, hops;
    double tari_sum_s;
    gen2_coding coding; /* as last commanded, or else as last heard; 0 if neither */
    double blf_hz;
    uint64_t queries; /* of which that is the mean */
    gen2_dwell latest;
    gen2_frame command; /* the last, which gives a reply its meaning */
    gen2_dwell earlier[GEN2_MAX_LISTED_DWELLS];
} gen2_reader_row;

/* Start from zeroes. Row 0 takes the replies that came before any command. */
typedef struct gen2_reader_table {
    gen2_reader_row rows[GEN2_MAX_READERS + 1];
    uint32_t count;
} gen2_reader_table;

/* Takes each frame. */
void gen2_reader_table_add(gen2_reader_table *table, const gen2_event *event);
/* The part in an authentication of a reader's last command, or of a reply to it. */
bool gen2_reader_table_step(const gen2_reader_table *table, const gen2_frame *frame,
                            gen2_step_description *step);

void gen2_reader_table_print(const gen2_reader_table *table, FILE *out);
/* The member "readers" of an open JSON object. */
void gen2_reader_table_print_json(const gen2_reader_table *table, FILE *out);

#endif
