/* The tag's side of TAM1. Freestanding, given a block cipher. */
#include "auth/suites/aes/tam1.h"

enum {
    TAM1_CONSTANT = 0x96C5,
};

_Static_assert(8 * sizeof(gen2_tam1_block) == GEN2_TAM1_RESPONSE_BITS, "a response is one block");

gen2_tam1_block gen2_tam1_block_for(const gen2_bits *message)
{
    gen2_tam1_block block = {.constant = {TAM1_CONSTANT >> 8, TAM1_CONSTANT & 0xFF}};
    for (size_t i = 0; i < sizeof block.challenge; i++)
        block.challenge[i] = message->bytes[GEN2_TAM1_HEADER_BITS / 8 + i];
    return block;
}

/* The tag has method TAM1 and key 0 only, so the whole header is zero. */
static gen2_tag_verdict authenticate(gen2_suite_state *state, const gen2_tag_host *host,
                                     const gen2_bits *message, gen2_bits *response)
{
    (void)state;
    if (gen2_bits_get(message, 0, GEN2_TAM1_HEADER_BITS) != 0)
        return GEN2_TAG_LACKS;
    if (host->secret->length != GEN2_AES_KEY_BYTES || message->length != GEN2_TAM1_MESSAGE_BITS)
        return GEN2_TAG_REFUSES;
    gen2_tam1_block block = gen2_tam1_block_for(message);
    for (size_t i = 0; i < sizeof block.random; i += 2) {
        uint16_t word = host->random(host->context);
        block.random[i] = (uint8_t)(word >> 8);
        block.random[i + 1] = (uint8_t)word;
    }
    gen2_aes128_encrypt(host->secret->bytes, (const uint8_t *)&block, response->bytes);
    response->length = GEN2_TAM1_RESPONSE_BITS;
    return GEN2_TAG_ANSWERS;
}

const gen2_tag_suite gen2_aes_tag_suite = {.csi = GEN2_AES_CSI, .authenticate = authenticate};
