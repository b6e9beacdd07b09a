/* The procedure that takes a tag through a list of operations: reads, writes, locks and the rest.
 *
 * It keeps its place on the tag last begun, so that after a hop or a fade it can go on where it
 * stopped, or say exactly how far it came. */
#ifndef GEN2_MAC_READER_ACCESSOR_H
#define GEN2_MAC_READER_ACCESSOR_H

#include "mac/reader/procedure.h"
#include <gen2/access.h>

#define GEN2_EPC_WORDS 31

/* How long things take on the air, at most. */
typedef struct gen2_pace {
    double reader_bit_s, tag_bit_s;
    double turn_s;  /* what an exchange takes beside its bits and the tag's work */
    double dwell_s; /* between hops; infinite without any */
} gen2_pace;

/* What is known of a tag's EPC memory. */
typedef struct gen2_epc_image {
    uint16_t words[GEN2_EPC_WORDS];
    unsigned known;  /* of those words */
    unsigned length; /* of the EPC that the tag sends */
} gen2_epc_image;

/* How far the present operation has come. A command that changes a tag as a whole is one word. */
typedef struct gen2_access_progress {
    uint32_t done;          /* words written or read */
    uint32_t sent;          /* words that the tag may have taken; at least `done` in a change */
    uint32_t checked;       /* words read back */
    uint32_t longest_check; /* words read back at once, if noise has limited them */
    uint32_t response_bits; /* that a Challenge left in the tag */
    unsigned setbacks;      /* times that a smaller or simpler command had to be used */
    bool prepared, paced, rewritten, at_last_piece, complete;
    bool took_password; /* so silence after it no longer means that it is wrong */
    unsigned refused_kills;
    gen2_bits data; /* read, and not yet reported */
} gen2_access_progress;

/* All that outlasts a visit to the tag last begun. */
typedef struct gen2_access_tag {
    size_t index;       /* of the present operation */
    gen2_access access; /* that operation, as it applies to this tag */
    gen2_access_progress progress;
    gen2_epc_image epc; /* before the present operation */
    unsigned advances;  /* grows whenever a later visit would have less to do */
    bool identified, lacks_access, needs_password;
    bool may_be_known;       /* a tag with its EPC has been reported */
    bool expects_short_bank; /* of user memory, which one Read can then fetch */
    unsigned password_guesses;
    unsigned ignored; /* times in a row that the tag was there, and did not answer the command */
} gen2_access_tag;

/* What starts afresh with each visit. */
typedef struct gen2_access_dialogue {
    gen2_frame_type command; /* last sent */
    bool awaiting, probing, covering, has_cover, second_half, secured;
    gen2_frame_type ignored_command;
    uint16_t cover;
    uint32_t password;    /* with which it is secured, as the operation gave it */
    uint32_t sent_before; /* the progress's `sent`, before the last command */
    unsigned silences, weak_writes, timeouts;
    double quiet_until_s, change_began_s;
} gen2_access_dialogue;

typedef struct gen2_accessor {
    gen2_access list[GEN2_MAX_ACCESSES];
    size_t count;
    gen2_pace pace;
    bool changes; /* some operation may change a tag */
    bool repeats; /* it does no harm to serve a tag again in every pass */
    bool for_one; /* the scope is GEN2_ONE_TAG */
    bool writes_tid;
    bool may_hide_tid;      /* by Untraceable, or by a password that keeps the tag from secured */
    unsigned banks;         /* a bit for each that is written */
    gen2_command challenge; /* to broadcast; of unknown type if there is none */
    /* The caller keeps these up to date. Room is the time for which the carrier is sure to last. */
    double now_s, room_s;
    /* What earlier tags lead it to expect. */
    double slowest_write_s; /* with its Req_RN; 0 until one is answered */
    bool last_bank_was_short;
    gen2_access_tag tag;
    gen2_access_dialogue dialogue;
} gen2_accessor;

/* Why the reader would refuse these operations. */
gen2_status gen2_access_check(const gen2_access *list, size_t count, gen2_error *error);
bool gen2_access_is_irreversible(const gen2_access *access);

gen2_status gen2_accessor_init(gen2_accessor *accessor, const gen2_access *list, size_t count,
                               gen2_pace pace, gen2_error *error);
gen2_procedure gen2_accessor_procedure(gen2_accessor *accessor);

/* The rest concern the tag last begun. */

/* In place of `begin`, when the tag has been found again. */
void gen2_accessor_resume(gen2_accessor *accessor);
/* Whether starting afresh on it would repeat or lose something. */
bool gen2_accessor_has_begun(const gen2_accessor *accessor);
/* Whether leaving it now could leave a change half made, or its result unknown. */
bool gen2_accessor_is_midway(const gen2_accessor *accessor);
/* Its EPC once so many words of the present operation have taken. */
gen2_epc_image gen2_accessor_epc_after(const gen2_accessor *accessor, uint32_t words);
/* Adds to a failure what the tag now holds. `vanished`: it was sought, and answers no more. */
void gen2_accessor_account(const gen2_accessor *accessor, bool vanished, gen2_outcome *outcome);

/* The part of the EPC that is known. */
void gen2_epc_image_bits(const gen2_epc_image *image, gen2_bits *bits);

#endif
