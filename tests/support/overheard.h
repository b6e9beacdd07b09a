/* The frames of a run of the paper's protocol, as a sniffer that misses some would report them. */
#ifndef GEN2_TESTS_OVERHEARD_H
#define GEN2_TESTS_OVERHEARD_H

#include "auth/study/audit.h"
#include "util/random.h"

enum {
    HEAR_QUERY = 1 << 0,
    HEAR_RESPONSE = 1 << 1,
    HEAR_NONCE3 = 1 << 2,
    HEAR_VERDICT = 1 << 3,
    HEAR_QUICK_CHALLENGE = 1 << 4,
    HEAR_SESSION = 1 << 5, /* a Read of two words, and its answer */
    HEAR_AUTHENTICATION = HEAR_QUERY | HEAR_RESPONSE | HEAR_NONCE3 | HEAR_VERDICT,
};
#define SESSION_SECRET 0xC0FFEE42

typedef struct paper_run {
    gen2_paper_pair pair;
    unsigned n;
    uint16_t query, nonce1, handle;
    bool forged_nonce3; /* which the tag refuses */
} paper_run;

/* Its pair has the lower word first. */
paper_run random_paper_run(gen2_random *random, unsigned n);
void overhear(gen2_transcript *transcript, const paper_run *run, unsigned heard);
/* Their frames alternate. */
void overhear_two_readers(gen2_transcript *transcript, const paper_run runs[2], unsigned heard);

#endif
