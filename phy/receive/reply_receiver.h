/* The reader's receiver: finds a reply in a time window and decides its bits as they arrive.
 * Times are fractional sample counts from the first sample given. */
#ifndef GEN2_PHY_RECEIVE_REPLY_RECEIVER_H
#define GEN2_PHY_RECEIVE_REPLY_RECEIVER_H

#include "phy/receive/reception.h"
#include "phy/reply_length.h"
#include <gen2/link.h>

GEN2_BEGIN_DECLS

/* Of plain carrier, to part a tone 3 kHz away from it. */
#define GEN2_SURVEY_S 2e-3

typedef struct gen2_reply_window {
    double quiet_from;       /* the carrier is steady from here on */
    double earliest, latest; /* the reply's first edge */
    bool trext;
    bool may_collide; /* several tags may answer at once */
    bool separate;    /* try to follow one of two colliding tags */
    bool wide;        /* allow for a clock far outside the standard's tolerance */
    gen2_length_rule rule;
    /* A signal that cannot be read is waited out for this many bits; 0 is the longest reply. */
    size_t most_bits;
} gen2_reply_window;

typedef struct gen2_reply_receiver gen2_reply_receiver;

gen2_reply_receiver *gen2_reply_receiver_create(const gen2_link *link, gen2_error *error);
void gen2_reply_receiver_destroy(gen2_reply_receiver *receiver);

/* Says that the carrier will be plain for GEN2_SURVEY_S before this time. The receiver looks there
 * for tones and neighbouring readers, and takes them out from then on. */
void gen2_reply_receiver_survey(gen2_reply_receiver *receiver, double until);

gen2_air_report gen2_reply_receiver_air(const gen2_reply_receiver *receiver);
/* What the tones that the last survey found add to a sample soon after it. */
gen2_sample gen2_reply_receiver_tones_at(const gen2_reply_receiver *receiver, double time);

/* Drops any reception under way and waits for this window, which may lie in the future. */
void gen2_reply_receiver_arm(gen2_reply_receiver *receiver, const gen2_reply_window *window);

/* While LOCKED, says that an ACK is under way whose timing suits only these ends. The receiver then
 * turns to no tag that ends elsewhere, and when separating delivers its best guess, however poor.
 */
void gen2_reply_receiver_confine(gen2_reply_receiver *receiver, double earliest_end,
                                 double latest_end);

/* The caller can wait no longer to learn whether there is a reply. The receiver locks to its best
 * reading, however new, or else ends the window as EMPTY or GARBLED. With `may_hope`, it goes on
 * SEARCHING if it hears a tag whose preamble may not yet have ended. */
void gen2_reply_receiver_decide(gen2_reply_receiver *receiver, bool may_hope);

/* Takes samples until the state changes or a bit is decided, and returns how many it took. It is
 * given every sample, armed or not. Which sample a change falls on never depends on chunk sizes. */
size_t gen2_reply_receiver_execute(gen2_reply_receiver *receiver, const gen2_sample *samples,
                                   size_t count);
/* Passes over lost samples, and goes idle. */
void gen2_reply_receiver_skip(gen2_reply_receiver *receiver, uint64_t count);

const gen2_reception *gen2_reply_receiver_reception(const gen2_reply_receiver *receiver);

GEN2_END_DECLS
#endif
