/* How much receive-to-transmit delay a link leaves room for. */
#ifndef GEN2_BLOCKS_READER_LATENCY_H
#define GEN2_BLOCKS_READER_LATENCY_H

#include <gen2/link.h>

GEN2_BEGIN_DECLS

/* The longest T2 that the reader aims for, which leaves room for error in a predicted end. */
#define GEN2_T2_AIM_TPRI 18
/* By this long after a reply's end, the receiver has decided all of it. */
#define GEN2_DECISION_LAG_TPRI 2

double gen2_frame_sync_s(const gen2_link *link);

/* The most latency at which a reader on this completed link still meets T2 with any legal tag. */
double gen2_latency_limit(const gen2_link *link, bool pipelined);
/* The name of the fastest common link that works at this latency; NULL if none does. */
const char *gen2_link_for_latency(double latency_s);

#define GEN2_COMMON_LINKS 6

/* Limits worked out beforehand, since that is too slow for the sample path. */
typedef struct gen2_latency_advice {
    bool pipelined;
    double limit_s;
    double common_limits_s[GEN2_COMMON_LINKS];
} gen2_latency_advice;

gen2_latency_advice gen2_latency_advice_for(const gen2_link *link, bool pipelined);
/* A sentence that blames latency for late commands, and names a link that would work. */
void gen2_explain_latency(const gen2_latency_advice *advice, double latency_s, char *text,
                          size_t size);

GEN2_END_DECLS
#endif
