/* The LLRP reader's state and rules. It touches no socket, thread or clock: requests, the radio's
 * news and the time go in, and messages and tasks come out. */
#ifndef GEN2_LLRP_READER_H
#define GEN2_LLRP_READER_H

#include "apps/llrp/codec.h"
#include "apps/llrp/device.h"
#include <event2/buffer.h>

/* With this much waiting to be sent, reports and events are dropped. */
#define LLRP_MAX_BACKLOG_BYTES ((size_t)256 * 1024)

typedef struct llrp_reader llrp_reader;

typedef struct llrp_counts {
    uint64_t reads, accesses;
    uint64_t reported; /* entries of reports */
    uint64_t lost;     /* entries that a slow client or a full buffer cost */
} llrp_counts;

typedef enum llrp_verdict {
    LLRP_ANSWERED,
    LLRP_ASK_AGAIN, /* once the task under way has ended */
    LLRP_HANG_UP,
} llrp_verdict;

typedef enum llrp_wish {
    LLRP_CARRY_ON,
    LLRP_START_TASK,
    LLRP_STOP_TASK,
} llrp_wish;

/* The device must outlive the reader. NULL when memory runs out. */
llrp_reader *llrp_reader_create(const llrp_device *device);
void llrp_reader_destroy(llrp_reader *reader);
llrp_counts llrp_reader_counts(const llrp_reader *reader);

/* Greets a client, whose messages then go to `output`. */
void llrp_reader_connect(llrp_reader *reader, struct evbuffer *output, double now_s);
/* Tells a second client, through `output`, that the reader is taken, and the first that it came. */
void llrp_reader_turn_away(llrp_reader *reader, struct evbuffer *output, double now_s);
/* Tells the client that the reader is about to close the connection. */
void llrp_reader_take_leave(llrp_reader *reader, double now_s);
/* Stops and disables every spec. */
void llrp_reader_disconnect(llrp_reader *reader);

/* Takes one whole message, or just the header of one whose length is not allowed. */
llrp_verdict llrp_reader_receive(llrp_reader *reader, const uint8_t *bytes, size_t size,
                                 double now_s);
bool llrp_length_allowed(uint32_t length);
/* Every task that was started ends in LLRP_NEWS_END. */
void llrp_reader_hear(llrp_reader *reader, const llrp_news *news, double now_s);

/* To be called after any of the above, when the output has drained, and at the deadline. */
llrp_wish llrp_reader_advance(llrp_reader *reader, double now_s, llrp_task *task);
/* INFINITY if there is none. */
double llrp_reader_deadline_s(const llrp_reader *reader);

#endif
