/* A crypto suite: what the tag, the back end and the reader each do to authenticate.
 *
 *   back end              reader                tag
 *   challenge   ------->  Authenticate ------>  authenticate
 *   verify      <-------------- response <----
 *   stores the next secret
 *   grant       ------->  Authenticate ------>  authenticate     if there is a confirmation
 *                         SecureComm   <----->  unwrap, wrap     if there are sessions
 *
 * A suite is a constant struct that is passed to whatever uses it. Bit strings, secrets and grants
 * that a function is to fill in arrive empty. */
#ifndef GEN2_SUITE_H
#define GEN2_SUITE_H

#include <gen2/tag_suite.h>

GEN2_BEGIN_DECLS

/* Fresh random bytes: the operating system's, or a simulation's. */
typedef struct gen2_entropy {
    uint8_t bytes[64];
} gen2_entropy;

/* What follows from a good response. Any part may be left empty. */
typedef struct gen2_grant {
    /* The tag's secret once it has accepted the confirmation. The back end keeps the present one
     * beside it, and starts again if another tag holds it. It never reaches the reader. */
    gen2_secret next_secret;
    gen2_bits confirmation;    /* a second Authenticate message, which proves the reader */
    gen2_bits acknowledgement; /* the tag's response to that */
    gen2_secret session_key;   /* for the reader's side */
    uint64_t reserved[8];
} gen2_grant;

typedef enum gen2_match {
    GEN2_MISMATCH,
    GEN2_MATCH,
    GEN2_INCONCLUSIVE, /* the response proves nothing: start again with a new challenge */
} gen2_match;

/* Returns false to end the search. */
typedef bool gen2_candidate_visitor(void *context, const gen2_secret *candidate);

/* Spares the back end of a large fleet from trying every tag's secret. */
typedef struct gen2_suite_search {
    void *(*create)(void); /* NULL when out of memory */
    void (*destroy)(void *tables);
    /* Visits, normalized, at least every secret that verify would not call a mismatch. False if it
     * cannot narrow this response down; then every secret is tried. */
    bool (*candidates)(void *tables, const gen2_bits *challenge, const gen2_bits *response,
                       gen2_candidate_visitor *visit, void *context);
    uint64_t reserved[4];
} gen2_suite_search;

typedef struct gen2_backend_suite {
    /* A parameter of 0 asks for the suite's default. */
    void (*make_secret)(const gen2_entropy *entropy, unsigned parameter, gen2_secret *secret);
    /* The message of the first Authenticate. */
    void (*challenge)(const gen2_entropy *entropy, gen2_bits *challenge);
    /* Whether a tag with this secret gave the response. Writes the grant only on a match. */
    gen2_match (*verify)(const gen2_secret *secret, const gen2_bits *challenge,
                         const gen2_bits *response, gen2_grant *grant);

    /* The rest may be NULL. */

    /* Gives secrets that behave alike one form. Returns NULL, or why the secret is unusable. */
    const char *(*normalize)(gen2_secret *secret);
    /* The parameter a secret was made with, which all tags of a back end must share. */
    unsigned (*parameter)(const gen2_secret *secret);
    const gen2_suite_search *search;
    uint64_t reserved[6];
} gen2_backend_suite;

/* Sessions. These run on the sample path, so they must not allocate or wait. */
typedef struct gen2_reader_suite {
    void (*begin)(gen2_suite_state *state, const gen2_secret *session_key);
    /* The counterparts of the tag's unwrap and wrap. A message that gets no response is sent again
     * unchanged, but see `wraps_retries`. False ends the session. */
    bool (*wrap)(gen2_suite_state *state, const gen2_bits *command, gen2_bits *message);
    bool (*unwrap)(gen2_suite_state *state, const gen2_bits *response, gen2_bits *answer);
    /* An Authenticate message that checks the tag under the session key alone, and the response it
     * must get. May be NULL. */
    void (*quick_challenge)(gen2_suite_state *state, const gen2_entropy *entropy,
                            gen2_bits *message, gen2_bits *response);
    /* The tag refuses a message that it has had before, so a command is wrapped for each try. */
    bool wraps_retries;
    uint64_t reserved[3];
} gen2_reader_suite;

#define GEN2_MAX_SUITE_NAME 31

typedef struct gen2_suite {
    const char *name; /* under which the back end files its tags */
    const gen2_tag_suite *tag;
    const gen2_backend_suite *backend;
    const gen2_reader_suite *reader; /* NULL in a suite without sessions */
    uint64_t reserved[4];
} gen2_suite;

/* The built-in suites; NULL for any other name.
 *   "ascon"  Mutual authentication and sessions on Ascon-AEAD128. A secret is a 16-byte key.
 *   "paper"  The mutual authentication of Caballero-Gil et al., for research: it protects nothing
 *            of value. A secret is ID:16 SSK:16 n:16, high bytes first, and the parameter is n.
 *   "aes"    ISO/IEC 29167-10 TAM1, which authenticates the tag only. A secret is a 16-byte key. */
GEN2_API const gen2_suite *gen2_suite_find(const char *name);
/* The name of the built-in suite that has this tag side; NULL if none has. */
GEN2_API const char *gen2_suite_name(const gen2_tag_suite *tag);

GEN2_END_DECLS
#endif
