#include "auth/suites/builtin.h"

#include "auth/suites/ascon/sieve.h"
#include "util/error.h"
#include <string.h>

static const gen2_suite *const suites[] = {&gen2_paper_suite, &gen2_aes_suite, &gen2_ascon_suite};

const gen2_suite *gen2_suite_find(const char *name)
{
    for (size_t i = 0; name && i < GEN2_COUNT(suites); i++)
        if (strcmp(suites[i]->name, name) == 0)
            return suites[i];
    return NULL;
}

const char *gen2_suite_name(const gen2_tag_suite *tag)
{
    for (size_t i = 0; i < GEN2_COUNT(suites); i++)
        if (suites[i]->tag == tag)
            return suites[i]->name;
    return NULL;
}

gen2_key_sieve *gen2_suite_sieve(const gen2_suite *suite)
{
    return suite == &gen2_ascon_suite ? gen2_ascon_sieve : NULL;
}
