/* Takes one singulated tag after another through a procedure, and reports each tag once.
 *
 * A tag that is lost before anything was done to it stays in the inventory, and its failure is held
 * back in case it returns. One that is lost in the middle of an access is sought before any other.
 */
#ifndef GEN2_MAC_READER_VISIT_H
#define GEN2_MAC_READER_VISIT_H

#include "mac/event_queue.h"
#include "mac/reader/accessor.h"
#include "mac/reader/identity.h"
#include "mac/reader/population.h"

typedef enum gen2_visit_step {
    GEN2_VISIT_SEND,
    GEN2_VISIT_WAIT,
    GEN2_VISIT_HOP,
    GEN2_VISIT_OVER,   /* the tag is reported, and may leave the inventory */
    GEN2_VISIT_REPEAT, /* it may leave, having been reported before */
    GEN2_VISIT_DOUBT,  /* likewise, or else another with its EPC was: that one must be recalled */
    GEN2_VISIT_STRAY,  /* it may leave, since the masks do not pick it */
    GEN2_VISIT_LOST,   /* it must stay, to be singulated again */
} gen2_visit_step;

/* How a reply was received, as in its frame. */
typedef struct gen2_signal {
    bool measured;
    double rssi_db, phase_deg, freq_hz;
} gen2_signal;

#define GEN2_MAX_HELD 64
#define GEN2_MAX_ATTEMPTS 5

/* The failure of a tag that was lost, reported unless the tag comes back. */
typedef struct gen2_held_outcome {
    const gen2_known_tag *entry, *record;
    gen2_outcome outcome;
} gen2_held_outcome;

typedef struct gen2_search {
    bool on;
    unsigned rounds;
    unsigned advances, losses; /* the accessor's, and the losses since those last grew */
    double spent_s;            /* since the tag was last in hand */
    /* Another tag was given the EPC now heard, and must not vouch for an unconfirmed change. */
    bool needs_serial;
    gen2_outcome failure; /* to report if the tag is given up */
} gen2_search;

typedef struct gen2_visit {
    /* Given by the inventory. */
    gen2_procedure procedure;
    gen2_accessor *accessor; /* behind the procedure, or NULL */
    gen2_event_queue *events;
    gen2_population *population;
    const gen2_filter *filters;
    size_t filter_count;
    uint32_t pass;
    bool repeats;       /* tags are served in every pass */
    bool can_recall;    /* another pass would bring back the tags that have left */
    gen2_signal signal; /* of the last good reply */
    /* Results. */
    uint64_t succeeded, failed, tags;
    unsigned anonymous_losses; /* in a row, of tags with nothing to count attempts against */
    gen2_known_tag *leaver;    /* by the EPC that the last tag reported now sends */
    /* The tag at hand, or sought. */
    gen2_known_tag *entry;  /* by its EPC */
    gen2_known_tag *record; /* by its EPC and serial number; NULL until that is read */
    gen2_bits epc, tid;
    bool identified;
    gen2_search search;
    /* The dialogue with it. */
    uint16_t handle;
    bool in_hand, awaiting, checking;
    gen2_frame_type sent;
    gen2_tag_error last_error;
    bool dropped;          /* its last answer suggests that it went back to arbitrate */
    const char *operation; /* that is under way, if the procedure has named one */
    gen2_identification check;
    gen2_held_outcome held[GEN2_MAX_HELD];
    size_t held_count;
} gen2_visit;

/* During a search, only the handle counts: the tag is taken up if it proves to be the one sought.
 */
void gen2_visit_begin(gen2_visit *visit, gen2_known_tag *entry, const gen2_bits *epc,
                      uint16_t handle);
/* `reply` is whatever answered the last command, or NULL. */
gen2_visit_step gen2_visit_next(gen2_visit *visit, const gen2_reply *reply, double t,
                                gen2_command *command);
/* The tag at hand, if any, was let go in the middle of its visit. */
void gen2_visit_interrupt(gen2_visit *visit);
/* Whether the tag that is sought may be the one that has sent this EPC. */
bool gen2_visit_seeks(gen2_visit *visit, const gen2_bits *epc);
/* Ends a search that has gone on for too long, and reports its tag. Returns whether it did. */
bool gen2_visit_give_up(gen2_visit *visit, double t);
/* Whether to stop now could leave a tag half changed. */
bool gen2_visit_is_midway(const gen2_visit *visit);
/* Reports an outcome that belongs to no visit. */
void gen2_visit_report(gen2_visit *visit, const gen2_outcome *outcome, double t);
/* At the end of the run. */
void gen2_visit_report_held(gen2_visit *visit, double t);

#endif
