/* How much receive-to-transmit delay a link leaves room for, and which link suits a delay. */
#ifndef GEN2_BLOCKS_READER_LATENCY_H
#define GEN2_BLOCKS_READER_LATENCY_H

#include <gen2/reader.h>

GEN2_BEGIN_DECLS

/* The longest T2 that the reader aims for, which leaves room for error in a predicted end. */
#define GEN2_T2_AIM_TPRI 18
/* The shortest: the standard's minimum, and room for error in a measured end. */
#define GEN2_T2_LEAST_TPRI 3.5
/* By this long after a reply's end, the receiver has decided all of it. */
#define GEN2_DECISION_LAG_TPRI 2

#define GEN2_LINK_NAME_SIZE 16

double gen2_frame_sync_s(const gen2_link *link);

/* ACK and QueryRep share the frame-sync and their first bit, so these can go out before a slot is
 * known to hold a tag. This is when, counted from the command that opened the slot, they meet T2
 * for every legal tag. NaN on a link where that is impossible or gains nothing. */
double gen2_blind_start_s(const gen2_link *link);

/* The most latency at which a reader on this completed link still meets T2 with any legal tag. */
double gen2_latency_limit(const gen2_link *link, bool pipelined);
/* The same for a pipelined reader that makes no blind start. */
double gen2_latency_limit_sighted(const gen2_link *link);

/* Completes the link as the one that reads tags fastest at this latency, with a margin for the
 * radio's own delay and for jitter. Fields that are set are kept, so a given rate or Tari narrows
 * the choice. Where only links without margin work, it takes the one that allows the most. Fails,
 * naming the most latency that any allows, if none works. */
gen2_status gen2_link_choose(gen2_link *link, double latency_s, bool pipelined, gen2_error *error);

/* As gen2_link_parse reads it: "fm0-56". */
void gen2_link_name(const gen2_link *link, char name[GEN2_LINK_NAME_SIZE]);

/* The name of the fastest of a few common links that works at this latency; NULL if none does.
 * Unlike gen2_link_choose, it is quick enough for the sample path. */
const char *gen2_link_for_latency(double latency_s);

typedef struct gen2_latency_advice {
    bool pipelined;
    double limit_s;
    char link[GEN2_LINK_NAME_SIZE]; /* the one in use, which is never advised */
} gen2_latency_advice;

gen2_latency_advice gen2_latency_advice_for(const gen2_link *link, bool pipelined);
/* A sentence that blames latency for late commands, and names a link that would work. */
void gen2_explain_latency(const gen2_latency_advice *advice, double latency_s, char *text,
                          size_t size);

GEN2_END_DECLS
#endif
