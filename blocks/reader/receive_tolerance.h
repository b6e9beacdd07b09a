/* Notices tags whose timing is outside the standard, as that of research tags often is.
 *
 * A wide search makes empty slots longer and costs a little sensitivity, so the reader uses one
 * only on trial, when slots keep failing, and then for as long as it finds such tags. */
#ifndef GEN2_BLOCKS_READER_RECEIVE_TOLERANCE_H
#define GEN2_BLOCKS_READER_RECEIVE_TOLERANCE_H

#include "phy/timing.h"
#include <gen2/event.h>

typedef struct gen2_tolerance {
    gen2_span legal_t1_s, wide_t1_s, legal_blf_hz;
    double t1_error_s; /* in measuring it */
    bool read_any;
    bool round_silent, last_round_silent;
    unsigned failures;   /* since the last read: slots that held something and gave no EPC */
    bool sparse;         /* and an empty slot among them, so they were not simply crowded */
    unsigned wide_reads; /* of legal tags, after which the search narrows again */
    bool baffled;        /* a whole trial among uncrowded slots has brought no read */
    uint32_t reported;   /* gen2_violation bits */
} gen2_tolerance;

gen2_tolerance gen2_tolerance_begin(const gen2_link *link);
bool gen2_tolerance_wide(const gen2_tolerance *tolerance);
/* Puts a wide search on trial. */
void gen2_tolerance_widen(gen2_tolerance *tolerance);

void gen2_tolerance_note_query(gen2_tolerance *tolerance);
void gen2_tolerance_note_empty_slot(gen2_tolerance *tolerance);
/* Noise is reason enough for a faint slot to fail, and a wide search would make that worse. */
void gen2_tolerance_note_failure(gen2_tolerance *tolerance, bool faint);
void gen2_tolerance_note_read(gen2_tolerance *tolerance, uint32_t violations);

/* The gen2_violation bits of a reply. Its T1 may include up to `delay_s` of the radios' own, and is
 * not judged if NaN. */
uint32_t gen2_tolerance_judge(const gen2_tolerance *tolerance, double t1_s, double delay_s,
                              double blf_hz);
/* Says what is wrong with an EPC frame. False if nothing is, or that has been said before. */
bool gen2_tolerance_explain(gen2_tolerance *tolerance, const gen2_frame *frame, char *text,
                            size_t size);

#endif
