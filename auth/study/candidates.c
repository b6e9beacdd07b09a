#include "auth/study/candidates.h"

#include "auth/suites/paper/search.h"
#include "util/error.h"
#include <stdlib.h>
#include <string.h>

enum {
    WORD = GEN2_PAPER_WORD_BITS,
    WORDS = 1 << WORD,
    /* Bounds the keystream bits spent on trying one session message with every candidate. */
    MAX_TRIAL_BITS = 1 << 22,
};

struct gen2_solver {
    void *search;
    uint16_t tail_word[WORDS]; /* the first of each seed's tail: a quick way to say no */
    bool key_fits[WORDS];
    gen2_candidates found;
    size_t capacity;
    bool out_of_memory;
};

gen2_solver *gen2_solver_create(gen2_error *error)
{
    gen2_solver *solver = gen2_allocate(1, sizeof *solver, error);
    if (!solver)
        return NULL;
    solver->search = gen2_paper_search.create();
    solver->capacity = WORDS;
    solver->found.pairs = calloc(solver->capacity, sizeof *solver->found.pairs);
    if (!solver->search || !solver->found.pairs) {
        gen2_solver_destroy(solver);
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
        return NULL;
    }
    for (uint32_t seed = 0; seed < WORDS; seed++) {
        gen2_prng prng = gen2_prng_seeded((uint16_t)seed);
        solver->tail_word[seed] = (uint16_t)gen2_prng_bits(&prng, 2 * WORD);
    }
    return solver;
}

void gen2_solver_destroy(gen2_solver *solver)
{
    if (!solver)
        return;
    if (solver->search)
        gen2_paper_search.destroy(solver->search);
    free(solver->found.pairs);
    free(solver);
}

void gen2_candidates_narrow(gen2_candidates *candidates, gen2_evidence evidence,
                            gen2_pair_test *passes, const void *context)
{
    size_t kept = 0;
    for (size_t i = 0; i < candidates->count; i++)
        if (passes(context, candidates->pairs[i]))
            candidates->pairs[kept++] = candidates->pairs[i];
    if (!kept)
        return;
    candidates->count = kept;
    candidates->evidence |= evidence;
}

typedef struct clue {
    gen2_solver *solver;
    const gen2_heard_value *heard;
    gen2_evidence evidence;
} clue;

static bool gives_f(const void *context, gen2_paper_pair pair)
{
    const clue *c = context;
    const uint16_t argument = c->heard->argument, *tail_word = c->solver->tail_word;
    const gen2_bits *value = &c->heard->value;
    if ((tail_word[pair.id ^ argument] ^ tail_word[pair.ssk ^ argument]) !=
        gen2_bits_get(value, 0, WORD))
        return false;
    if (value->length == WORD)
        return true;
    gen2_bits f = {0};
    gen2_paper_f(pair, argument, value->length, &f);
    return gen2_bits_equal(&f, value);
}

static void append(gen2_solver *solver, gen2_paper_pair pair)
{
    if (solver->found.count == solver->capacity) {
        void *larger = reallocarray(solver->found.pairs, 2 * solver->capacity, sizeof pair);
        solver->out_of_memory = !larger;
        if (!larger)
            return;
        solver->found.pairs = larger;
        solver->capacity *= 2;
    }
    solver->found.pairs[solver->found.count++] = pair;
}

static bool take_from_search(void *context, const gen2_secret *secret)
{
    const clue *c = context;
    gen2_paper_pair pair;
    unsigned n;
    if (!gen2_paper_read_secret(secret, &pair, &n) || !gives_f(c, pair))
        return true;
    if (c->heard->has_argument)
        append(c->solver, pair);
    else
        c->solver->key_fits[gen2_paper_session_key(pair)] = true;
    return !c->solver->out_of_memory;
}

/* Lists the pairs that give this value of F or, without its argument, marks their keys. */
static void search(clue c)
{
    gen2_bits query, response = c.heard->value;
    gen2_paper_word_message(GEN2_PAPER_QUERY, c.heard->argument, &query);
    gen2_bits_append(&response, 0, WORD);
    if (!c.heard->has_argument)
        memset(c.solver->key_fits, 0, sizeof c.solver->key_fits);
    gen2_paper_search.candidates(c.solver->search, &query, &response, take_from_search, &c);
}

static void start_from(clue c)
{
    gen2_candidates *found = &c.solver->found;
    search(c);
    found->evidence = c.evidence;
    found->keys_only = !c.heard->has_argument;
    for (uint32_t k = 0; found->keys_only && k < WORDS; k++)
        if (c.solver->key_fits[k])
            append(c.solver, (gen2_paper_pair){0, (uint16_t)k});
}

static bool has_fitting_key(const void *solver, gen2_paper_pair pair)
{
    return ((const gen2_solver *)solver)->key_fits[gen2_paper_session_key(pair)];
}

static void narrow_by(clue c)
{
    if (c.heard->has_argument) {
        gen2_candidates_narrow(&c.solver->found, c.evidence, gives_f, &c);
        return;
    }
    search(c);
    gen2_candidates_narrow(&c.solver->found, c.evidence, has_fitting_key, c.solver);
}

/* The values of F worth using, those with a known argument first. */
static size_t gather_clues(gen2_solver *solver, const gen2_run *run, clue *clues)
{
    clue all[GEN2_MAX_RUN_RESPONSES + 1] = {{solver, &run->responses[0], GEN2_EVIDENCE_RESPONSE}};
    size_t total = 1, count = 0;
    if (run->ending != GEN2_RUN_REFUSED)
        all[total++] = (clue){solver, &run->nonce3, GEN2_EVIDENCE_NONCE3};
    for (size_t i = 1; i < GEN2_MAX_RUN_RESPONSES; i++)
        all[total++] = (clue){solver, &run->responses[i], GEN2_EVIDENCE_RESPONSE};
    for (int known = 1; known >= 0; known--)
        for (size_t i = 0; i < total; i++)
            if (all[i].heard->has_argument == known && !gen2_paper_is_zero(&all[i].heard->value))
                clues[count++] = all[i];
    return count;
}

static bool answers_quick_challenge(const void *context, gen2_paper_pair pair)
{
    const gen2_heard_value *quick = context;
    gen2_bits tail = {0};
    gen2_paper_tail(gen2_paper_session_key(pair) ^ quick->argument, quick->value.length, &tail);
    return gen2_bits_equal(&tail, &quick->value);
}

bool gen2_decrypt_message(const gen2_session_message *message, uint16_t k, gen2_bits *plain)
{
    gen2_session_stream stream = gen2_session_begin(k, message->sender);
    return gen2_session_decrypt(&stream, &message->frame, plain);
}

static bool decrypts_to_a_command(const void *message, gen2_paper_pair pair)
{
    gen2_bits plain;
    gen2_command command;
    return gen2_decrypt_message(message, gen2_paper_session_key(pair), &plain) &&
           gen2_command_decode_wrapped(&plain, &command) == GEN2_PARSE_OK;
}

static void narrow_by_session(gen2_candidates *found, const gen2_transcript *transcript,
                              const gen2_run *run)
{
    for (size_t i = 0; i < run->message_count && found->count > 1; i++) {
        const gen2_session_message *message = &transcript->messages[run->first_message + i];
        const size_t bits =
            gen2_bits_get(&message->frame, 0, GEN2_SESSION_OFFSET_BITS) + message->frame.length;
        if (message->sender == GEN2_SESSION_READER && bits * found->count <= MAX_TRIAL_BITS)
            gen2_candidates_narrow(found, GEN2_EVIDENCE_SESSION, decrypts_to_a_command, message);
    }
}

gen2_candidates *gen2_solve_run(gen2_solver *solver, const gen2_transcript *transcript,
                                const gen2_run *run)
{
    gen2_candidates *found = &solver->found;
    *found = (gen2_candidates){.pairs = found->pairs};
    clue clues[GEN2_MAX_RUN_RESPONSES + 1];
    const size_t count = gather_clues(solver, run, clues);
    if (count)
        start_from(clues[0]);
    for (size_t i = 1; i < count; i++)
        narrow_by(clues[i]);
    if (run->quick.value.length)
        gen2_candidates_narrow(found, GEN2_EVIDENCE_QUICK_CHALLENGE, answers_quick_challenge,
                               &run->quick);
    if (run->ending == GEN2_RUN_ACCEPTED)
        narrow_by_session(found, transcript, run);
    return solver->out_of_memory ? NULL : found;
}
