/* Takes one singulated tag after another through a procedure, and reports each outcome once. */
#ifndef GEN2_MAC_READER_VISIT_H
#define GEN2_MAC_READER_VISIT_H

#include "mac/event_queue.h"
#include "mac/reader/population.h"
#include "mac/reader/procedure.h"

typedef enum gen2_visit_step {
    GEN2_VISIT_SEND,
    GEN2_VISIT_WAIT,
    GEN2_VISIT_OVER, /* the tag may leave the inventory */
    GEN2_VISIT_LOST, /* the tag must stay in it, to be singulated again */
} gen2_visit_step;

/* How a reply was received, as in its frame. */
typedef struct gen2_signal {
    bool measured;
    double rssi_db, phase_deg, freq_hz;
} gen2_signal;

#define GEN2_MAX_HELD 64

/* The failure of a tag that was lost, reported unless the tag comes back. */
typedef struct gen2_held_outcome {
    const gen2_known_tag *entry;
    gen2_outcome outcome;
} gen2_held_outcome;

typedef struct gen2_visit {
    gen2_procedure procedure;
    gen2_event_queue *events;
    uint64_t succeeded, failed;
    unsigned anonymous_losses; /* in a row, of tags with no EPC to count attempts against */
    /* The tag at hand. */
    gen2_known_tag *entry;
    gen2_bits epc;
    uint16_t handle, progress_before;
    gen2_frame_type sent;
    gen2_signal signal;    /* of its last good reply */
    bool dropped;          /* its last answer suggests that it went back to arbitrate */
    const char *operation; /* that is under way, if the procedure has named one */
    gen2_held_outcome held[GEN2_MAX_HELD];
    size_t held_count;
} gen2_visit;

#define GEN2_MAX_ATTEMPTS 5

void gen2_visit_begin(gen2_visit *visit, gen2_known_tag *entry, const gen2_bits *epc,
                      uint16_t handle);
/* `reply` is whatever answered the last command, or NULL. */
gen2_visit_step gen2_visit_next(gen2_visit *visit, const gen2_reply *reply, double t,
                                gen2_command *command);
/* The tag at hand, if any, was let go in the middle of its visit. Returns whether the next visit
 * will have less to do. */
bool gen2_visit_interrupt(gen2_visit *visit);
/* The EPC that a tag's outcomes go by: its old one, if an unfinished visit was rewriting it. */
const gen2_bits *gen2_visit_known_epc(gen2_visit *visit, const gen2_bits *epc);
/* At the end of the run. */
void gen2_visit_report_held(gen2_visit *visit, double t);

#endif
