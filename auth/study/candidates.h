/* The pairs that fit what was heard of one run. */
#ifndef GEN2_AUTH_STUDY_CANDIDATES_H
#define GEN2_AUTH_STUDY_CANDIDATES_H

#include "auth/study/transcript.h"
#include "auth/suites/paper/protocol.h"

/* What was used to choose among the pairs; a bit set. */
typedef enum gen2_evidence {
    GEN2_EVIDENCE_RESPONSE = 1 << 0,
    GEN2_EVIDENCE_NONCE3 = 1 << 1,
    GEN2_EVIDENCE_QUICK_CHALLENGE = 1 << 2,
    GEN2_EVIDENCE_SESSION = 1 << 3, /* its commands decrypt to well-formed ones */
    GEN2_EVIDENCE_OTHER_RUNS = 1 << 4,
} gen2_evidence;

typedef struct gen2_candidates {
    gen2_paper_pair *pairs; /* the lower first, since nothing on the air tells ID from SSK */
    size_t count;
    /* F(c) gives away ID ^ SSK even if c was not heard. Each pair is then {0, K}. */
    bool keys_only;
    unsigned evidence;
} gen2_candidates;

typedef struct gen2_solver gen2_solver;

gen2_solver *gen2_solver_create(gen2_error *error);
void gen2_solver_destroy(gen2_solver *solver);

/* The result is the solver's, and valid until the next call; NULL if out of memory. Its evidence is
 * 0 if the run holds nothing to go on. */
gen2_candidates *gen2_solve_run(gen2_solver *solver, const gen2_transcript *transcript,
                                const gen2_run *run);

typedef bool gen2_pair_test(const void *context, gen2_paper_pair pair);
/* Keeps the pairs that pass. A test that none passes is about something else, and is ignored. */
void gen2_candidates_narrow(gen2_candidates *candidates, gen2_evidence evidence,
                            gen2_pair_test *passes, const void *context);

/* False for a frame that is too short, or lies outside the keystream. */
bool gen2_decrypt_message(const gen2_session_message *message, uint16_t k, gen2_bits *plain);

#endif
