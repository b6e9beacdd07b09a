#include "auth/suites/fixed_key.h"

#include <string.h>

gen2_secret gen2_key_secret(const uint8_t *bytes)
{
    gen2_secret secret = {.length = sizeof(gen2_key)};
    memcpy(secret.bytes, bytes, secret.length);
    return secret;
}

void gen2_key_make(const gen2_entropy *entropy, unsigned parameter, gen2_secret *secret)
{
    (void)parameter;
    *secret = gen2_key_secret(entropy->bytes);
}

const char *gen2_key_check(gen2_secret *secret)
{
    return secret->length == sizeof(gen2_key) ? NULL : "a key has 128 bits";
}
