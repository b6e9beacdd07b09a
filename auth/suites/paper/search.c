#include "auth/suites/paper/search.h"

#include "auth/suites/paper/lfsr.h"
#include "auth/suites/paper/protocol.h"
#include <gen2/prng.h>
#include <stdlib.h>

enum {
    WORD = GEN2_PAPER_WORD_BITS,
    SEEDS = 1 << WORD,
    PLACES = GEN2_PRNG_PERIOD,
    KEY_BITS = 32,
    /* One place in 32 passes the sieve by chance, and it stays within a processor's L2 cache. */
    SIEVE_BITS = 20,
    NO_PLACE = UINT16_MAX,
};

/* A place is a position in the cycle of output bits. */
typedef struct tables {
    uint32_t tail[PLACES];           /* the first KEY_BITS of each place's tail */
    uint16_t seeds[SEEDS];           /* ordered by the place of their first bit */
    uint32_t first_seed[PLACES + 1]; /* index into seeds */
    uint16_t first_place[SEEDS];     /* by a tail's first word: a chain of places */
    uint16_t next_place[PLACES];
    uint64_t sieve[(1 << SIEVE_BITS) / 64]; /* which tail beginnings exist */
} tables;

/* State 1 gives an output, so a place begins just after it. */
static uint16_t first_state(void)
{
    return gen2_lfsr_clock(1);
}

static void order_seeds(tables *t)
{
    uint16_t state = first_state();
    size_t place = 0;
    for (uint32_t count = 1; count < SEEDS; count++, state = gen2_lfsr_clock(state)) {
        t->seeds[count - 1] = state;
        if (gen2_lfsr_selects(state))
            t->first_seed[++place] = count;
    }
    /* Seed 0 is loaded as 1, the last state of the last place. */
    t->seeds[SEEDS - 1] = 0;
    t->first_seed[PLACES] = SEEDS;
}

static void *create(void)
{
    tables *t = calloc(1, sizeof *t);
    if (!t)
        return NULL;
    order_seeds(t);
    for (size_t word = 0; word < SEEDS; word++)
        t->first_place[word] = NO_PLACE;

    gen2_prng prng = gen2_prng_seeded(first_state());
    gen2_prng_bits(&prng, WORD);
    uint32_t tail = gen2_prng_bits(&prng, KEY_BITS);
    for (size_t place = 0; place < PLACES; place++) {
        t->tail[place] = tail;
        t->next_place[place] = t->first_place[tail >> WORD];
        t->first_place[tail >> WORD] = (uint16_t)place;
        uint32_t beginning = tail >> (KEY_BITS - SIEVE_BITS);
        t->sieve[beginning / 64] |= 1ULL << beginning % 64;
        tail = tail << 1 | gen2_prng_bits(&prng, 1);
    }
    return t;
}

typedef struct search {
    const tables *tables;
    uint16_t query;
    unsigned n;
    gen2_candidate_visitor *visit;
    void *context;
} search;

static bool visit_pairs(const search *s, size_t place, size_t other_place)
{
    const tables *t = s->tables;
    for (size_t i = t->first_seed[place]; i < t->first_seed[place + 1]; i++)
        for (size_t j = t->first_seed[other_place]; j < t->first_seed[other_place + 1]; j++) {
            uint16_t a = t->seeds[i] ^ s->query;
            uint16_t b = t->seeds[j] ^ s->query;
            gen2_paper_pair pair = {a < b ? a : b, a < b ? b : a};
            gen2_secret candidate = gen2_paper_secret(pair, s->n);
            if (!s->visit(s->context, &candidate))
                return false;
        }
    return true;
}

/* Chains run from later places to earlier ones, so stopping at `place` meets each pair once. */
static bool visit_partners(const search *s, size_t place, uint32_t wanted)
{
    const tables *t = s->tables;
    for (size_t other = t->first_place[wanted >> WORD]; other != NO_PLACE && other > place;
         other = t->next_place[other])
        if ((s->n == WORD || t->tail[other] == wanted) && !visit_pairs(s, place, other))
            return false;
    return true;
}

static bool may_exist(const tables *t, uint32_t tail)
{
    uint32_t beginning = tail >> (KEY_BITS - SIEVE_BITS);
    return t->sieve[beginning / 64] >> beginning % 64 & 1U;
}

static bool candidates(void *made_tables, const gen2_bits *challenge, const gen2_bits *response,
                       gen2_candidate_visitor *visit, void *context)
{
    gen2_bits f;
    uint16_t nonce1;
    if (!gen2_paper_read_response(response, &f, &nonce1))
        return true;
    uint32_t key = gen2_bits_get(&f, 0, KEY_BITS);
    if (key == 0)
        return false;
    const tables *t = made_tables;
    search s = {t, (uint16_t)gen2_bits_get(challenge, GEN2_PAPER_STEP_BITS, WORD), f.length, visit,
                context};
    for (size_t place = 0; place < PLACES; place++) {
        uint32_t wanted = t->tail[place] ^ key;
        if ((s.n == WORD || may_exist(t, wanted)) && !visit_partners(&s, place, wanted))
            break;
    }
    return true;
}

const gen2_suite_search gen2_paper_search = {
    .create = create,
    .destroy = free,
    .candidates = candidates,
};
