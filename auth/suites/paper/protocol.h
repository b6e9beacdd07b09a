/* The functions and messages of the paper's mutual authentication. Freestanding.
 *
 * Each step is an Authenticate with CSI D0h:
 *
 *   message            response
 *   01h Query:16       F(Query):n NONCE1:16
 *   02h NONCE3:n       empty, if NONCE3 = F(NONCE1)
 *   03h challenge:16   tail(K ^ challenge):n, within a session
 */
#ifndef GEN2_AUTH_SUITES_PAPER_PROTOCOL_H
#define GEN2_AUTH_SUITES_PAPER_PROTOCOL_H

#include <gen2/tag_suite.h>

GEN2_BEGIN_DECLS

enum {
    GEN2_PAPER_CSI = 0xD0,
    GEN2_PAPER_STEP_BITS = 8,
    GEN2_PAPER_WORD_BITS = 16, /* of ID, SSK, K, Query and NONCE1 */
    GEN2_PAPER_DEFAULT_N = 32,
    GEN2_PAPER_MAX_N = 512,
};

typedef enum gen2_paper_step {
    GEN2_PAPER_MALFORMED,
    GEN2_PAPER_QUERY,
    GEN2_PAPER_NONCE3,
    GEN2_PAPER_QUICK_CHALLENGE,
} gen2_paper_step;

typedef struct gen2_paper_pair {
    uint16_t id, ssk;
} gen2_paper_pair;

/* A multiple of 16 from 16 to 512. */
bool gen2_paper_valid_n(size_t n);

/* The first 16 bits from a seed, and the n after them. Tail and F append to their last argument. */
uint16_t gen2_paper_head(uint16_t seed);
void gen2_paper_tail(uint16_t seed, unsigned n, gen2_bits *tail);
/* F(c) = tail(ID ^ c) ^ tail(SSK ^ c). */
void gen2_paper_f(gen2_paper_pair pair, uint16_t c, unsigned n, gen2_bits *f);
/* The pair that follows an authentication with this Query. */
gen2_paper_pair gen2_paper_update(gen2_paper_pair pair, uint16_t query);
/* K, the seed of the session's keystream. */
uint16_t gen2_paper_session_key(gen2_paper_pair pair);

bool gen2_paper_is_zero(const gen2_bits *f);
/* False if NONCE3 could be had without the secret: by sending zeros, or by echoing F(Query). */
bool gen2_paper_nonce3_is_safe(const gen2_bits *nonce3, const gen2_bits *f_of_query);

/* A secret is ID:16 SSK:16 n:16. Reading gives false for any other length, or a bad n. */
gen2_secret gen2_paper_secret(gen2_paper_pair pair, unsigned n);
bool gen2_paper_read_secret(const gen2_secret *secret, gen2_paper_pair *pair, unsigned *n);

/* Messages whose value is one word: Query and the quick challenge. */
void gen2_paper_word_message(gen2_paper_step step, uint16_t word, gen2_bits *message);
void gen2_paper_nonce3_message(const gen2_bits *nonce3, gen2_bits *message);
/* Gives the step, and in `value` what follows its code. */
gen2_paper_step gen2_paper_read_message(const gen2_bits *message, gen2_bits *value);
/* Splits the response to a Query; n is the length of f. */
bool gen2_paper_read_response(const gen2_bits *response, gen2_bits *f, uint16_t *nonce1);

extern const gen2_tag_suite gen2_paper_tag_suite;

GEN2_END_DECLS
#endif
