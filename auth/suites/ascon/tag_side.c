/* The tag's side of the Ascon suite. Freestanding. */
#include "auth/suites/ascon/protocol.h"
#include "auth/suites/ascon/session.h"

typedef enum phase {
    IDLE,
    CHALLENGED,
    IN_SESSION,
} phase;

typedef struct __attribute__((may_alias)) tag_state {
    phase phase;
    gen2_ascon_run run;
    gen2_ascon_session session;
} tag_state;

_Static_assert(sizeof(tag_state) <= sizeof(gen2_suite_state), "the state must fit");

static gen2_tag_verdict answer_challenge(tag_state *tag, const gen2_tag_host *host,
                                         const uint8_t *r, gen2_bits *response)
{
    *tag = (tag_state){0};
    if (host->secret->length != GEN2_ASCON_KEY_BYTES)
        return GEN2_TAG_REFUSES;
    while (response->length < 8 * GEN2_ASCON_RANDOM_BYTES)
        gen2_bits_append(response, host->random(host->context), 16);
    gen2_ascon_derive(host->secret->bytes, r, response->bytes, &tag->run);
    gen2_ascon_append(response, tag->run.tag_proof, GEN2_ASCON_PROOF_BYTES);
    tag->phase = CHALLENGED;
    return GEN2_TAG_ANSWERS;
}

/* A reader that missed our answer sends its proof again, but not once it has used the session. */
static gen2_tag_verdict check_reader(tag_state *tag, const uint8_t *proof)
{
    if (tag->phase == IDLE || tag->session.counter ||
        !gen2_ascon_equal(proof, tag->run.reader_proof, GEN2_ASCON_PROOF_BYTES)) {
        *tag = (tag_state){0};
        return GEN2_TAG_REFUSES;
    }
    for (size_t i = 0; i < GEN2_ASCON_KEY_BYTES; i++)
        tag->session.key[i] = tag->run.session_key[i];
    tag->phase = IN_SESSION;
    return GEN2_TAG_SECURES;
}

static gen2_tag_verdict authenticate(gen2_suite_state *state, const gen2_tag_host *host,
                                     const gen2_bits *message, gen2_bits *response)
{
    const uint8_t *value = message->bytes + GEN2_ASCON_STEP_BYTES;
    response->length = 0;
    switch (gen2_ascon_step_of(message)) {
    case GEN2_ASCON_CHALLENGE:
        return answer_challenge((tag_state *)state, host, value, response);
    case GEN2_ASCON_CONFIRMATION:
        return check_reader((tag_state *)state, value);
    default:
        return GEN2_TAG_REFUSES;
    }
}

static bool unwrap(gen2_suite_state *state, const gen2_bits *message, gen2_bits *command)
{
    tag_state *tag = (tag_state *)state;
    return tag->phase == IN_SESSION && gen2_ascon_open_command(&tag->session, message, command);
}

static bool wrap(gen2_suite_state *state, const gen2_bits *answer, gen2_bits *response)
{
    return gen2_ascon_seal_answer(&((tag_state *)state)->session, answer, response);
}

const gen2_tag_suite gen2_ascon_tag_suite = {
    .csi = GEN2_ASCON_CSI,
    .authenticate = authenticate,
    .unwrap = unwrap,
    .wrap = wrap,
};
