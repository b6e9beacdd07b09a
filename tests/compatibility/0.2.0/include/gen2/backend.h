/* The back end, which holds the tags' secrets: a SQLite store in this process, or a server.
 * Threads may share a back end, and processes may share a file. */
#ifndef GEN2_BACKEND_H
#define GEN2_BACKEND_H

#include <gen2/suite.h>

GEN2_BEGIN_DECLS

/* With neither path nor URL, the store is in memory and ends with the back end. */
typedef struct gen2_backend_config {
    const char *path;
    bool create;             /* make the file, with mode 0600, if it is absent */
    const char *url;         /* https://HOST[:PORT] of `gen2 server` */
    const char *credentials; /* this reader's PEM file for that server */
    /* For simulation only: challenges and new secrets follow from the seed. A server's never do. */
    bool seeded;
    uint64_t seed;
    double challenge_life_s; /* how long a challenge may be answered; default 30 */
    uint64_t reserved[8];
} gen2_backend_config;

typedef struct gen2_backend gen2_backend;

GEN2_API gen2_backend *gen2_backend_open(const gen2_backend_config *config, gen2_error *error);
GEN2_API void gen2_backend_close(gen2_backend *backend);

/* A server lets readers authenticate tags and nothing more, so the calls below need a store. */

typedef struct gen2_enrollment {
    const char *label;  /* what readers are told: 1 to 127 bytes of UTF-8, no control characters */
    const char *epc;    /* hex, if the tag shows one: it then needs no search. NULL if private */
    gen2_secret secret; /* if empty, a new one is made and left here */
    unsigned parameter; /* for a new secret; 0 is the fleet's, or else the suite's default */
    uint64_t reserved[4];
} gen2_enrollment;

/* Refuses a label in use and a secret that any tag holds. The suite must outlive the back end. */
GEN2_API gen2_status gen2_backend_enroll(gen2_backend *backend, const gen2_suite *suite,
                                         gen2_enrollment *tag, gen2_error *error);
/* The tag is refused from then on, and its label is free. Its record and secret are kept. */
GEN2_API gen2_status gen2_backend_revoke(gen2_backend *backend, const char *label,
                                         gen2_error *error);

/* The texts are valid during the visit. */
typedef struct gen2_enrolled_tag {
    const char *label;
    const char *suite;
    const char *epc; /* empty if private */
    bool revoked;
    uint64_t identifications;
    int64_t last_success; /* the last of those, in seconds from 1970; 0 if none is on record */
    uint64_t reserved[7];
} gen2_enrolled_tag;

typedef void gen2_enrolled_tag_visitor(void *context, const gen2_enrolled_tag *tag);

/* In the order of enrolment. The visitor must not call the back end. */
GEN2_API gen2_status gen2_backend_list(gen2_backend *backend, gen2_enrolled_tag_visitor *visit,
                                       void *context, gen2_error *error);

GEN2_END_DECLS
#endif
