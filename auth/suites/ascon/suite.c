/* The back end's and the reader's sides of the Ascon suite. */
#include "auth/suites/ascon/protocol.h"
#include "auth/suites/ascon/session.h"
#include "auth/suites/builtin.h"
#include "auth/suites/fixed_key.h"
#include <string.h>

_Static_assert(GEN2_ASCON_KEY_BYTES == sizeof(gen2_key), "the secret is the key");
_Static_assert(sizeof(gen2_ascon_session) <= sizeof(gen2_suite_state), "the state must fit");

static void make_challenge(const gen2_entropy *entropy, gen2_bits *challenge)
{
    gen2_bits_append(challenge, GEN2_ASCON_CHALLENGE, 8);
    gen2_ascon_append(challenge, entropy->bytes, GEN2_ASCON_RANDOM_BYTES);
}

static gen2_match verify(const gen2_secret *secret, const gen2_bits *challenge,
                         const gen2_bits *response, gen2_grant *grant)
{
    if (secret->length != GEN2_ASCON_KEY_BYTES || response->length != GEN2_ASCON_RESPONSE_BITS)
        return GEN2_MISMATCH;
    gen2_ascon_run run;
    gen2_ascon_derive(secret->bytes, challenge->bytes + GEN2_ASCON_STEP_BYTES, response->bytes,
                      &run);
    if (!gen2_ascon_equal(run.tag_proof, response->bytes + GEN2_ASCON_RANDOM_BYTES,
                          GEN2_ASCON_PROOF_BYTES))
        return GEN2_MISMATCH;
    gen2_bits_append(&grant->confirmation, GEN2_ASCON_CONFIRMATION, 8);
    gen2_ascon_append(&grant->confirmation, run.reader_proof, GEN2_ASCON_PROOF_BYTES);
    grant->session_key = gen2_key_secret(run.session_key);
    return GEN2_MATCH;
}

static void begin_session(gen2_suite_state *state, const gen2_secret *session_key)
{
    gen2_ascon_session *session = (gen2_ascon_session *)state;
    *session = (gen2_ascon_session){0};
    memcpy(session->key, session_key->bytes, sizeof session->key);
}

static bool wrap(gen2_suite_state *state, const gen2_bits *command, gen2_bits *message)
{
    return gen2_ascon_seal_command((gen2_ascon_session *)state, command, message);
}

static bool unwrap(gen2_suite_state *state, const gen2_bits *response, gen2_bits *answer)
{
    return gen2_ascon_open_answer((gen2_ascon_session *)state, response, answer);
}

static const gen2_backend_suite backend_side = {
    .make_secret = gen2_key_make,
    .challenge = make_challenge,
    .verify = verify,
    .normalize = gen2_key_check,
};

static const gen2_reader_suite reader_side = {
    .begin = begin_session,
    .wrap = wrap,
    .unwrap = unwrap,
    .wraps_retries = true,
};

const gen2_suite gen2_ascon_suite = {
    .name = "ascon",
    .tag = &gen2_ascon_tag_suite,
    .backend = &backend_side,
    .reader = &reader_side,
};
