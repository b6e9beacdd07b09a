/* The reader's receiver with no reader to say when: it listens on a steady carrier for one reply
 * after another. Each needs GEN2_QUIET_PERIODS of plain carrier before it. */
#ifndef GEN2_BLOCKS_READER_REPLY_LISTENER_H
#define GEN2_BLOCKS_READER_REPLY_LISTENER_H

#include <gen2/event.h>

GEN2_BEGIN_DECLS

#define GEN2_QUIET_PERIODS 16

typedef struct gen2_reply_listener gen2_reply_listener;

/* Replies have `length` bits; with 0 they are EPC replies, whose PC gives their length. */
gen2_reply_listener *gen2_reply_listener_create(const gen2_link *link, size_t length,
                                                gen2_error *error);
void gen2_reply_listener_destroy(gen2_reply_listener *listener);

/* Takes samples until a reply has ended, and returns how many. Fetch the event after each call. */
size_t gen2_reply_listener_execute(gen2_reply_listener *listener, const gen2_sample *samples,
                                   size_t count);
/* Decides a reply that ended with the samples, and starts afresh. */
void gen2_reply_listener_flush(gen2_reply_listener *listener);
bool gen2_reply_listener_next_event(gen2_reply_listener *listener, gen2_event *event);

GEN2_END_DECLS
#endif
