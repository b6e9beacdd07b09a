/* A suite with no cryptography, so that tests of the tag core can speak it by hand. A message's
 * first byte is the verdict and the rest is the response; sessions are in clear. */
#ifndef GEN2_TESTS_MAC_CLEAR_SUITE_H
#define GEN2_TESTS_MAC_CLEAR_SUITE_H

#include <gen2/tag_suite.h>

#define CLEAR_CSI 0xDF

static inline bool clear_copy(gen2_suite_state *state, const gen2_bits *from, gen2_bits *to)
{
    *to = *from;
    return state->words[0] != 0;
}

static inline gen2_tag_verdict clear_authenticate(gen2_suite_state *state,
                                                  const gen2_tag_host *host,
                                                  const gen2_bits *message, gen2_bits *response)
{
    (void)host;
    unsigned verdict = gen2_bits_get(message, 0, 8);
    if (message->length < 8 || verdict > GEN2_TAG_SECURES)
        return GEN2_TAG_REFUSES;
    state->words[0]++;
    gen2_bits_append_range(response, message, 8, message->length - 8U);
    return (gen2_tag_verdict)verdict;
}

static const gen2_tag_suite clear_suite = {
    .csi = CLEAR_CSI, .authenticate = clear_authenticate, .unwrap = clear_copy, .wrap = clear_copy};

#endif
