/* Takes one singulated tag after another through a procedure, and reports each outcome once. */
#ifndef GEN2_MAC_VISIT_H
#define GEN2_MAC_VISIT_H

#include "mac/event_queue.h"
#include "mac/ledger.h"
#include "mac/procedure.h"

typedef enum gen2_visit_step {
    GEN2_VISIT_SEND,
    GEN2_VISIT_WAIT,
    GEN2_VISIT_OVER, /* the tag may leave the inventory */
    GEN2_VISIT_LOST, /* the tag must stay in it, to be singulated again */
} gen2_visit_step;

typedef struct gen2_visit {
    gen2_procedure procedure;
    gen2_event_queue *events;
    uint64_t succeeded, failed;
    unsigned anonymous_losses; /* in a row, of tags with no EPC to count attempts against */
    /* The tag at hand. */
    gen2_ledger_entry *entry;
    gen2_bits epc;
    uint16_t handle;
    gen2_frame_type sent;
    bool dropped; /* its last answer suggests that it went back to arbitrate */
    /* The failure of the tag last lost, reported unless that tag comes back. */
    const gen2_ledger_entry *held_for;
    gen2_outcome held;
} gen2_visit;

#define GEN2_MAX_ATTEMPTS 5

void gen2_visit_begin(gen2_visit *visit, gen2_ledger_entry *entry, const gen2_bits *epc,
                      uint16_t handle);
/* `reply` is whatever answered the last command, or NULL. */
gen2_visit_step gen2_visit_next(gen2_visit *visit, const gen2_reply *reply, double t,
                                gen2_command *command);
/* At the end of the run. */
void gen2_visit_report_held(gen2_visit *visit, double t);

#endif
