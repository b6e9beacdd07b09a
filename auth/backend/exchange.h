/* What a reader and a back end tell each other. */
#ifndef GEN2_AUTH_BACKEND_EXCHANGE_H
#define GEN2_AUTH_BACKEND_EXCHANGE_H

#include <gen2/event.h>
#include <gen2/suite.h>

#define GEN2_MAX_MESSAGE_BITS 4095 /* what Authenticate's length field can say */
#define GEN2_MAX_EPC_BITS 496

typedef struct gen2_challenge {
    uint64_t ticket; /* good for one answer */
    gen2_bits message;
} gen2_challenge;

/* A tag's answer to a challenge. */
typedef struct gen2_claim {
    uint64_t ticket;
    gen2_bits epc;
    gen2_bits response;
} gen2_claim;

typedef enum gen2_verdict {
    GEN2_VERDICT_UNKNOWN,
    GEN2_VERDICT_REVOKED,
    GEN2_VERDICT_IDENTIFIED,
    /* After any of these, start again with a new challenge. */
    GEN2_VERDICT_AMBIGUOUS,    /* several secrets fit */
    GEN2_VERDICT_INCONCLUSIVE, /* the suite says so, or the next secret is already held */
    GEN2_VERDICT_STALE,        /* the ticket is used, expired, or older than the tag's update */
} gen2_verdict;

typedef struct gen2_identity {
    gen2_verdict verdict;
    char label[GEN2_MAX_LABEL + 1]; /* if identified or revoked */
    gen2_grant grant;               /* if identified; without the next secret */
} gen2_identity;

#endif
