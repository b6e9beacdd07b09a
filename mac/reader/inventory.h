/* The reader's protocol logic, on bits alone: which command follows what was heard
 * (clause 6.3.2.12.2).
 *
 * A pass Selects the tags and runs rounds until none answers. Passes repeat while they may still
 * find a new tag. A search for a tag that was lost in the middle of an access breaks into the pass,
 * and leaves the flags of all other tags as they are.
 */
#ifndef GEN2_MAC_READER_INVENTORY_H
#define GEN2_MAC_READER_INVENTORY_H

#include "mac/reader/q_control.h"
#include "mac/reader/visit.h"

typedef struct gen2_inventory_config {
    gen2_link link;
    unsigned session, q;
    gen2_target target;
    bool fixed_q, keep_flags, recover_collisions;
    bool endless;    /* the caller ends the run */
    size_t capacity; /* of tags that are told apart */
    uint64_t max_tags;
    gen2_filters filters;
    double select_pause_s;
} gen2_inventory_config;

/* What followed the last command. */
typedef struct gen2_heard {
    double t;
    double room_s;           /* for which the carrier is sure to last */
    const gen2_reply *reply; /* NULL if none was decoded */
    bool garbled;            /* something answered all the same */
    bool collided;
    gen2_signal signal; /* of the reply */
    bool weak;          /* so near the noise that the tag's next reply might pass unnoticed */
    /* The anticipated command, if it is already on the air and cannot be taken back. */
    const gen2_command *committed;
} gen2_heard;

typedef enum gen2_plan_kind {
    GEN2_PLAN_SEND,
    GEN2_PLAN_WAIT,
    GEN2_PLAN_HOP, /* now, before the dwell is over */
    GEN2_PLAN_FINISH,
} gen2_plan_kind;

typedef struct gen2_plan {
    gen2_plan_kind kind;
    gen2_command command;
    gen2_expectation expectation;
    double pause_s; /* of plain carrier after the command */
    bool holds_tag; /* a tag is singulated, so this is a bad moment to cut the carrier */
} gen2_plan;

typedef struct gen2_inventory_counts {
    uint64_t unique, reads, most_reads_in_a_pass, bad_crcs, rounds;
    uint64_t slots[3]; /* by class */
    uint64_t recovered_slots, acks, unanswered_acks;
    uint64_t abandoned_passes;
} gen2_inventory_counts;

typedef enum gen2_inventory_state {
    GEN2_SELECTING,
    GEN2_AWAITING_RN16,
    GEN2_AWAITING_EPC,
    GEN2_AWAITING_HANDLE,
    GEN2_VISITING,
    GEN2_DISMISSING,
} gen2_inventory_state;

typedef struct gen2_inventory_pass {
    uint32_t number;
    uint32_t target;
    bool resets_flags;
    bool unsure; /* a tag may have left the round without being read */
    bool found_new;
    uint64_t reads, anonymous_reads;
    uint64_t stalled_slots; /* busy slots since the last progress */
    unsigned silent_rounds;
    double first_read_s;
    double wait_end_s;       /* once it has fallen silent with a tag lost */
    bool flags_lapsed;       /* tags that had left the pass have come back into it */
    uint64_t doubtful_reads; /* since then, of tags with no EPC to show whether they are new */
} gen2_inventory_pass;

typedef struct gen2_selection {
    bool begun, challenges, resets_sought;
    gen2_filters filters; /* the user's, or those of a search */
    size_t sent;
    unsigned slots; /* since then */
} gen2_selection;

typedef struct gen2_inventory {
    gen2_inventory_config config;
    gen2_inventory_counts counts;
    gen2_inventory_state state;
    gen2_inventory_pass pass;
    gen2_q_control q_control;
    gen2_population *population;
    gen2_visit visit;
    uint64_t anonymous_tags; /* the most that one pass has read */
    gen2_selection selection;
    bool round_silent;
    double now_s;
    bool searching;           /* the present round belongs to a search */
    gen2_q_control q_of_pass; /* meanwhile */
    bool counting;            /* before an operation for one tag; no tag is visited */
    bool has_only_epc;
    gen2_bits only_epc;
    gen2_known_tag *leaving; /* whose turn the last command was to end */
    /* The slot at hand. */
    uint16_t rn16;
    bool collided, weak, first_kill_done;
    bool stray;            /* its tag must be left alone, since it is not picked, or not sought */
    bool sought;           /* its EPC is one that the search looks for */
    gen2_known_tag *entry; /* NULL until its EPC is read */
    gen2_bits epc;
} gen2_inventory;

gen2_status gen2_inventory_init(gen2_inventory *inventory, const gen2_inventory_config *config,
                                gen2_event_queue *events, gen2_error *error);
void gen2_inventory_release(gen2_inventory *inventory);
/* Before the first command. The accessor must outlive the inventory. */
void gen2_inventory_set_procedure(gen2_inventory *inventory, gen2_procedure procedure);
void gen2_inventory_set_accessor(gen2_inventory *inventory, gen2_accessor *accessor);

void gen2_inventory_next(gen2_inventory *inventory, const gen2_heard *heard, gen2_plan *plan);

/* The command that will follow the reply now arriving, if that turns out well. Only replies that
 * T2 binds have one. It is never a Query, and an ACK's number is left for the caller to fill in. */
bool gen2_inventory_anticipate(const gen2_inventory *inventory, gen2_command *command);

/* The exchange under way was cut short, and the tags may have lost power. `committed`: the
 * anticipated command had already gone out. `power_cut`: they surely have. */
void gen2_inventory_interrupt(gen2_inventory *inventory, bool committed, bool power_cut);

#endif
