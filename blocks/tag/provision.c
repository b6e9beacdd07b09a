#include "blocks/tag/provision.h"

#include "util/error.h"

gen2_status gen2_provision(gen2_tag_memory *memory, const char *epc, uint64_t serial,
                           const gen2_tag_suite *suite, const gen2_secret *secret,
                           gen2_error *error)
{
    gen2_bits bits = {0};
    if (epc && (!gen2_bits_from_hex(&bits, epc) || bits.length % 16 ||
                bits.length > GEN2_MAX_EPC_WORDS * 16))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the EPC \"%s\" must be at most %d words of 4 hex digits", epc,
                         GEN2_MAX_EPC_WORDS);
    if (suite && secret && secret->length > sizeof secret->bytes)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a secret holds at most %zu bytes",
                         sizeof secret->bytes);
    gen2_tag_memory_init(memory, &bits, serial);
    if (!epc)
        gen2_tag_memory_make_private(memory);
    memory->suite = suite;
    if (suite && secret)
        memory->secret = *secret;
    return GEN2_OK;
}
