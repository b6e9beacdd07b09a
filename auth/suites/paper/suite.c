/* The back end's and the reader's sides of the paper's suite. */
#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"
#include "auth/suites/paper/search.h"
#include "auth/suites/paper/session.h"

enum {
    WORD = GEN2_PAPER_WORD_BITS,
};

static uint16_t random_word(const gen2_entropy *entropy, size_t index)
{
    return (uint16_t)(entropy->bytes[2 * index] << 8 | entropy->bytes[2 * index + 1]);
}

static void make_secret(const gen2_entropy *entropy, unsigned n, gen2_secret *secret)
{
    gen2_paper_pair pair = {random_word(entropy, 0), random_word(entropy, 1)};
    if (pair.ssk == pair.id)
        pair.ssk = (uint16_t)~pair.id;
    if (n <= GEN2_PAPER_MAX_N)
        *secret = gen2_paper_secret(pair, n ? n : GEN2_PAPER_DEFAULT_N);
}

/* F, K and the update are all symmetric in ID and SSK, so the lower goes first. */
static const char *normalize(gen2_secret *secret)
{
    gen2_paper_pair pair;
    unsigned n;
    if (!gen2_paper_read_secret(secret, &pair, &n))
        return "it needs ID, SSK and n, a multiple of 16 from 16 to 512";
    if (pair.id == pair.ssk)
        return "ID and SSK must differ";
    if (pair.id > pair.ssk)
        *secret = gen2_paper_secret((gen2_paper_pair){pair.ssk, pair.id}, n);
    return NULL;
}

static unsigned n_of(const gen2_secret *secret)
{
    gen2_paper_pair pair;
    unsigned n;
    return gen2_paper_read_secret(secret, &pair, &n) ? n : 0;
}

static void make_query(const gen2_entropy *entropy, gen2_bits *challenge)
{
    gen2_paper_word_message(GEN2_PAPER_QUERY, random_word(entropy, 0), challenge);
}

static gen2_match verify(const gen2_secret *secret, const gen2_bits *challenge,
                         const gen2_bits *response, gen2_grant *grant)
{
    gen2_paper_pair pair;
    unsigned n;
    gen2_bits heard;
    uint16_t nonce1;
    if (!gen2_paper_read_secret(secret, &pair, &n) ||
        !gen2_paper_read_response(response, &heard, &nonce1))
        return GEN2_MISMATCH;
    /* Some tag of a large fleet gives zero for any Query, so zeros would pass as that tag. */
    if (gen2_paper_is_zero(&heard))
        return GEN2_INCONCLUSIVE;

    uint16_t query = (uint16_t)gen2_bits_get(challenge, GEN2_PAPER_STEP_BITS, WORD);
    gen2_bits expected = {0};
    gen2_paper_f(pair, query, n, &expected);
    if (!gen2_bits_equal(&heard, &expected))
        return GEN2_MISMATCH;
    gen2_bits nonce3 = {0};
    gen2_paper_f(pair, nonce1, n, &nonce3);
    if (!gen2_paper_nonce3_is_safe(&nonce3, &heard))
        return GEN2_INCONCLUSIVE;

    grant->next_secret = gen2_paper_secret(gen2_paper_update(pair, query), n);
    gen2_paper_nonce3_message(&nonce3, &grant->confirmation);
    /* The reader needs K and n, and gets them as a secret whose SSK is 0. */
    grant->session_key = gen2_paper_secret((gen2_paper_pair){gen2_paper_session_key(pair), 0}, n);
    return GEN2_MATCH;
}

typedef struct __attribute__((may_alias)) reader_state {
    uint16_t k;
    unsigned n;
    gen2_session_stream from_reader, from_tag;
} reader_state;

_Static_assert(sizeof(reader_state) <= sizeof(gen2_suite_state), "the state must fit");

static void begin_session(gen2_suite_state *state, const gen2_secret *session_key)
{
    reader_state *reader = (reader_state *)state;
    gen2_paper_pair pair;
    if (!gen2_paper_read_secret(session_key, &pair, &reader->n))
        reader->n = GEN2_PAPER_DEFAULT_N;
    reader->k = gen2_paper_session_key(pair);
    reader->from_reader = gen2_session_begin(reader->k, GEN2_SESSION_READER);
    reader->from_tag = gen2_session_begin(reader->k, GEN2_SESSION_TAG);
}

static bool wrap(gen2_suite_state *state, const gen2_bits *command, gen2_bits *message)
{
    return gen2_session_encrypt(&((reader_state *)state)->from_reader, command, message);
}

/* A tag encrypts every answer afresh, so a repeated one belongs to an earlier command. */
static bool unwrap(gen2_suite_state *state, const gen2_bits *response, gen2_bits *answer)
{
    gen2_session_stream *stream = &((reader_state *)state)->from_tag;
    return gen2_session_is_new(stream, response) && gen2_session_decrypt(stream, response, answer);
}

static void quick_challenge(gen2_suite_state *state, const gen2_entropy *entropy,
                            gen2_bits *message, gen2_bits *response)
{
    const reader_state *reader = (const reader_state *)state;
    uint16_t challenge = random_word(entropy, 0);
    if (challenge == 0) /* its response would be Z itself */
        challenge = UINT16_MAX;
    gen2_paper_word_message(GEN2_PAPER_QUICK_CHALLENGE, challenge, message);
    gen2_paper_tail(reader->k ^ challenge, reader->n, response);
}

static const gen2_backend_suite backend_side = {
    .make_secret = make_secret,
    .challenge = make_query,
    .verify = verify,
    .normalize = normalize,
    .parameter = n_of,
    .search = &gen2_paper_search,
};

static const gen2_reader_suite reader_side = {
    .begin = begin_session,
    .wrap = wrap,
    .unwrap = unwrap,
    .quick_challenge = quick_challenge,
};

const gen2_suite gen2_paper_suite = {
    .name = "paper",
    .tag = &gen2_paper_tag_suite,
    .backend = &backend_side,
    .reader = &reader_side,
};
