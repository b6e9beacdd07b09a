/* Takes a reader's tags through authentication, and then through an encrypted session if asked.
 * It calls the back end from a thread of its own, while the reader keeps the carrier on.
 *
 * Each tag gives an "auth" outcome, then a "write", a "read" and a "quick_challenge" as asked for.
 * A tag that is lost during its session is authenticated again. */
#ifndef GEN2_AUTHENTICATOR_H
#define GEN2_AUTHENTICATOR_H

#include <gen2/backend.h>

GEN2_BEGIN_DECLS

/* The most words in a session's read or write: what one SecureComm has room for. */
#define GEN2_MAX_SESSION_WORDS 250

typedef struct gen2_authenticator_config {
    gen2_backend *backend; /* both must outlive the authenticator */
    const gen2_suite *suite;
    /* The session, in user memory. */
    uint32_t write_at;    /* a word address */
    gen2_bits write_data; /* whole words */
    uint32_t read_at, read_words;
    bool quick_challenge;
    uint64_t reserved[8];
} gen2_authenticator_config;

typedef struct gen2_authenticator gen2_authenticator;

/* For one reader: see <gen2/reader_auth.h>. */
GEN2_API gen2_authenticator *gen2_authenticator_create(const gen2_authenticator_config *config,
                                                       gen2_error *error);
GEN2_API void gen2_authenticator_destroy(gen2_authenticator *authenticator);

GEN2_END_DECLS
#endif
