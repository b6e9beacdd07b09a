#include "auth/suites/paper/protocol.h"

#include <gen2/prng.h>

enum {
    WORD = GEN2_PAPER_WORD_BITS,
    SECRET_BYTES = 6,
};

bool gen2_paper_valid_n(size_t n)
{
    return n >= WORD && n <= GEN2_PAPER_MAX_N && n % WORD == 0;
}

uint16_t gen2_paper_head(uint16_t seed)
{
    gen2_prng prng = gen2_prng_seeded(seed);
    return (uint16_t)gen2_prng_bits(&prng, WORD);
}

static gen2_prng past_head(uint16_t seed)
{
    gen2_prng prng = gen2_prng_seeded(seed);
    gen2_prng_bits(&prng, WORD);
    return prng;
}

void gen2_paper_tail(uint16_t seed, unsigned n, gen2_bits *tail)
{
    gen2_prng prng = past_head(seed);
    for (unsigned done = 0; done < n; done += WORD)
        gen2_bits_append(tail, gen2_prng_bits(&prng, WORD), WORD);
}

void gen2_paper_f(gen2_paper_pair pair, uint16_t c, unsigned n, gen2_bits *f)
{
    gen2_prng from_id = past_head(pair.id ^ c);
    gen2_prng from_ssk = past_head(pair.ssk ^ c);
    for (unsigned done = 0; done < n; done += WORD)
        gen2_bits_append(f, gen2_prng_bits(&from_id, WORD) ^ gen2_prng_bits(&from_ssk, WORD), WORD);
}

/* Without the Query in it, the update would merge different tags into one pair for good. */
gen2_paper_pair gen2_paper_update(gen2_paper_pair pair, uint16_t query)
{
    gen2_paper_pair next = {gen2_paper_head(pair.id ^ query), gen2_paper_head(pair.ssk ^ query)};
    if (next.ssk == next.id) /* such a pair would answer 0 for ever */
        next.ssk = (uint16_t)~next.id;
    return next;
}

uint16_t gen2_paper_session_key(gen2_paper_pair pair)
{
    return pair.id ^ pair.ssk;
}

bool gen2_paper_is_zero(const gen2_bits *f)
{
    for (size_t at = 0; at < f->length; at += WORD)
        if (gen2_bits_get(f, at, WORD))
            return false;
    return true;
}

bool gen2_paper_nonce3_is_safe(const gen2_bits *nonce3, const gen2_bits *f_of_query)
{
    return !gen2_paper_is_zero(nonce3) && !gen2_bits_equal(nonce3, f_of_query);
}

gen2_secret gen2_paper_secret(gen2_paper_pair pair, unsigned n)
{
    return (gen2_secret){SECRET_BYTES,
                         {(uint8_t)(pair.id >> 8), (uint8_t)pair.id, (uint8_t)(pair.ssk >> 8),
                          (uint8_t)pair.ssk, (uint8_t)(n >> 8), (uint8_t)n}};
}

static uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

bool gen2_paper_read_secret(const gen2_secret *secret, gen2_paper_pair *pair, unsigned *n)
{
    *pair = (gen2_paper_pair){word_at(&secret->bytes[0]), word_at(&secret->bytes[2])};
    *n = word_at(&secret->bytes[4]);
    return secret->length == SECRET_BYTES && gen2_paper_valid_n(*n);
}

void gen2_paper_word_message(gen2_paper_step step, uint16_t word, gen2_bits *message)
{
    message->length = 0;
    gen2_bits_append(message, step, GEN2_PAPER_STEP_BITS);
    gen2_bits_append(message, word, WORD);
}

void gen2_paper_nonce3_message(const gen2_bits *nonce3, gen2_bits *message)
{
    message->length = 0;
    gen2_bits_append(message, GEN2_PAPER_NONCE3, GEN2_PAPER_STEP_BITS);
    gen2_bits_append_range(message, nonce3, 0, nonce3->length);
}

gen2_paper_step gen2_paper_read_message(const gen2_bits *message, gen2_bits *value)
{
    value->length = 0;
    if (message->length < GEN2_PAPER_STEP_BITS)
        return GEN2_PAPER_MALFORMED;
    gen2_bits_append_range(value, message, GEN2_PAPER_STEP_BITS,
                           message->length - GEN2_PAPER_STEP_BITS);
    uint32_t step = gen2_bits_get(message, 0, GEN2_PAPER_STEP_BITS);
    bool takes_word = step == GEN2_PAPER_QUERY || step == GEN2_PAPER_QUICK_CHALLENGE;
    bool fits = takes_word ? value->length == WORD
                           : step == GEN2_PAPER_NONCE3 && gen2_paper_valid_n(value->length);
    return fits ? (gen2_paper_step)step : GEN2_PAPER_MALFORMED;
}

bool gen2_paper_read_response(const gen2_bits *response, gen2_bits *f, uint16_t *nonce1)
{
    if (response->length < WORD || !gen2_paper_valid_n(response->length - WORD))
        return false;
    f->length = 0;
    gen2_bits_append_range(f, response, 0, response->length - WORD);
    *nonce1 = (uint16_t)gen2_bits_get(response, f->length, WORD);
    return true;
}
