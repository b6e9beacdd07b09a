/* Each tag's reads, for the charts. They are thinned tag by tag, so every tag keeps its first. */
#ifndef GEN2_JOBS_VIEW_TAGS_H
#define GEN2_JOBS_VIEW_TAGS_H

#include "jobs/view/pool.h"
#include <gen2/event.h>
#include <jansson.h>

#define GEN2_MAX_CHARTED_TAGS 12000

typedef struct gen2_tag_reads {
    gen2_pool pool;  /* of [tag, t, rssi_db, phase_deg] */
    json_t *indexes; /* by EPC */
    uint64_t counts[GEN2_MAX_CHARTED_TAGS];
    uint64_t heard;
    bool left_out; /* there were more tags */
    /* `gen2 track` draws RN16s from one selected tag, in rounds of one slot, and acknowledges none.
     */
    bool one_slot;
    gen2_event rn16; /* from such a round, until the next command; else its type is 0 */
} gen2_tag_reads;

/* Releasing is safe after a failure, and on a zeroed struct. */
bool gen2_tag_reads_init(gen2_tag_reads *reads, size_t budget);
void gen2_tag_reads_release(gen2_tag_reads *reads);

/* Takes every frame. A read is a good EPC, or a tracked tag's RN16. */
void gen2_tag_reads_add(gen2_tag_reads *reads, const gen2_event *event);
/* Writes the members heard_reads, tags_left_out, tags and reads, each after a comma. */
void gen2_tag_reads_write(const gen2_tag_reads *reads, gen2_line *line);

#endif
