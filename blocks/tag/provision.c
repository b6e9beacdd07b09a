#include "blocks/tag/provision.h"

#include "mac/codec/epc.h"
#include "util/error.h"
#include <stdlib.h>

gen2_status gen2_provision(gen2_tag_memory *memory, const char *epc, uint64_t serial,
                           const gen2_tag_suite *suite, const gen2_secret *secret,
                           gen2_error *error)
{
    gen2_bits bits = {0};
    if (epc && (gen2_epc_parse(epc, &bits, NULL) || bits.length % 16 ||
                bits.length > GEN2_MAX_EPC_WORDS * 16))
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "the EPC \"%s\" must be at most %d words of 4 hex digits, or a tag URI",
                         epc, GEN2_MAX_EPC_WORDS);
    if (suite && secret && secret->length > sizeof secret->bytes)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "a secret holds at most %zu bytes",
                         sizeof secret->bytes);
    gen2_tag_memory_init(memory, &bits, serial);
    if (!epc)
        gen2_tag_memory_make_private(memory);
    gen2_tag_memory_set_suite(memory, suite);
    if (suite && secret)
        memory->secret = *secret;
    return GEN2_OK;
}

bool gen2_provision_user(gen2_tag_memory *memory, const uint16_t *words, size_t count)
{
    bool is_long = memory->user_words > GEN2_MAX_USER_WORDS;
    memory->more_user =
        is_long ? calloc(memory->user_words - GEN2_MAX_USER_WORDS, sizeof *words) : NULL;
    bool fits = memory->more_user || !is_long;
    if (!fits)
        memory->user_words = GEN2_MAX_USER_WORDS;
    count = count < memory->user_words ? count : memory->user_words;
    for (size_t i = 0; i < GEN2_MAX_USER_WORDS; i++)
        memory->user[i] = i < count ? words[i] : 0;
    for (size_t i = GEN2_MAX_USER_WORDS; memory->more_user && i < count; i++)
        memory->more_user[i - GEN2_MAX_USER_WORDS] = words[i];
    return fits;
}

void gen2_provision_release(gen2_tag_memory *memory)
{
    free(memory->more_user);
    memory->more_user = NULL;
}
