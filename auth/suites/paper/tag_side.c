/* The tag's side of the paper's suite. Freestanding. */
#include "auth/suites/paper/protocol.h"
#include "auth/suites/paper/session.h"

enum {
    WORD = GEN2_PAPER_WORD_BITS,
    /* Nearly every draw is usable; the bound is for a random source that has stuck. */
    MAX_NONCE_DRAWS = 16,
};

typedef enum phase {
    IDLE,
    QUERIED,
    IN_SESSION,
} phase;

typedef struct __attribute__((may_alias)) tag_state {
    phase phase;
    gen2_paper_pair pair; /* as it was at the Query */
    unsigned n;
    uint16_t query, nonce1;
    gen2_session_stream from_reader, from_tag;
} tag_state;

_Static_assert(sizeof(tag_state) <= sizeof(gen2_suite_state), "the state must fit");

/* `scratch` spares a small tag's stack a further bit string. */
static gen2_tag_verdict answer_query(tag_state *tag, const gen2_tag_host *host, uint16_t query,
                                     gen2_bits *scratch, gen2_bits *response)
{
    *tag = (tag_state){.query = query};
    if (!gen2_paper_read_secret(host->secret, &tag->pair, &tag->n))
        return GEN2_TAG_REFUSES;
    gen2_paper_f(tag->pair, query, tag->n, response);
    for (int draw = 0; draw < MAX_NONCE_DRAWS; draw++) {
        tag->nonce1 = host->random(host->context);
        scratch->length = 0;
        gen2_paper_f(tag->pair, tag->nonce1, tag->n, scratch);
        if (gen2_paper_nonce3_is_safe(scratch, response)) {
            gen2_bits_append(response, tag->nonce1, WORD);
            tag->phase = QUERIED;
            return GEN2_TAG_ANSWERS;
        }
    }
    return GEN2_TAG_REFUSES;
}

static gen2_tag_verdict check_nonce3(tag_state *tag, const gen2_tag_host *host,
                                     const gen2_bits *nonce3, gen2_bits *scratch)
{
    if (tag->phase == IDLE)
        return GEN2_TAG_REFUSES;
    gen2_paper_f(tag->pair, tag->nonce1, tag->n, scratch);
    bool right = gen2_bits_equal(nonce3, scratch);
    scratch->length = 0;
    if (!right)
        return GEN2_TAG_REFUSES;
    if (tag->phase == IN_SESSION) /* the reader missed our answer; one update is enough */
        return GEN2_TAG_SECURES;

    gen2_secret next = gen2_paper_secret(gen2_paper_update(tag->pair, tag->query), tag->n);
    if (!host->store(host->context, &next))
        return GEN2_TAG_REFUSES;
    uint16_t k = gen2_paper_session_key(tag->pair);
    tag->from_reader = gen2_session_begin(k, GEN2_SESSION_READER);
    tag->from_tag = gen2_session_begin(k, GEN2_SESSION_TAG);
    tag->phase = IN_SESSION;
    return GEN2_TAG_SECURES;
}

static gen2_tag_verdict answer_quick_challenge(const tag_state *tag, uint16_t challenge,
                                               gen2_bits *response)
{
    if (tag->phase != IN_SESSION)
        return GEN2_TAG_REFUSES;
    gen2_paper_tail(gen2_paper_session_key(tag->pair) ^ challenge, tag->n, response);
    return GEN2_TAG_SECURES;
}

static gen2_tag_verdict authenticate(gen2_suite_state *state, const gen2_tag_host *host,
                                     const gen2_bits *message, gen2_bits *response)
{
    tag_state *tag = (tag_state *)state;
    gen2_bits value;
    gen2_paper_step step = gen2_paper_read_message(message, &value);
    uint16_t word = (uint16_t)gen2_bits_get(&value, 0, WORD);
    response->length = 0;
    switch (step) {
    case GEN2_PAPER_QUERY:
        return answer_query(tag, host, word, &value, response);
    case GEN2_PAPER_NONCE3:
        return check_nonce3(tag, host, &value, response);
    case GEN2_PAPER_QUICK_CHALLENGE:
        return answer_quick_challenge(tag, word, response);
    default:
        return GEN2_TAG_REFUSES;
    }
}

static bool unwrap(gen2_suite_state *state, const gen2_bits *message, gen2_bits *command)
{
    tag_state *tag = (tag_state *)state;
    return tag->phase == IN_SESSION && gen2_session_decrypt(&tag->from_reader, message, command);
}

static bool wrap(gen2_suite_state *state, const gen2_bits *answer, gen2_bits *response)
{
    tag_state *tag = (tag_state *)state;
    return tag->phase == IN_SESSION && gen2_session_encrypt(&tag->from_tag, answer, response);
}

const gen2_tag_suite gen2_paper_tag_suite = {
    .csi = GEN2_PAPER_CSI,
    .authenticate = authenticate,
    .unwrap = unwrap,
    .wrap = wrap,
};
