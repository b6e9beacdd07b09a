#include "jobs/auth/suite_options.h"

#include "auth/suites/builtin.h"
#include "auth/suites/paper/protocol.h"

#define KEY_BITS (8 * (int)sizeof(gen2_key))

void gen2_suite_add_options(gen2_suite_choice *choice, gen2_job *job)
{
    gen2_add_option(job, "suite", GEN2_OPTION_TEXT, &choice->name, "ascon|paper|aes",
                    "the crypto suite (paper; aes if --key is given)");
    gen2_add_option(job, "id", GEN2_OPTION_TEXT, &choice->id, "HEX",
                    "paper: one tag's secret ID, 4 digits");
    gen2_add_option(job, "ssk", GEN2_OPTION_TEXT, &choice->ssk, "HEX",
                    "paper: its secret key, 4 digits");
    gen2_add_option(job, "n", GEN2_OPTION_COUNT, &choice->n, "BITS",
                    "paper: the length of responses, a multiple of 16 (32)");
    gen2_limit_option(job, GEN2_PAPER_WORD_BITS, GEN2_PAPER_MAX_N);
    gen2_add_option(job, "key", GEN2_OPTION_TEXT, &choice->key, "HEX",
                    "ascon, aes: one tag's key, 32 digits");
}

static bool read_hex(const char *text, size_t length, gen2_bits *bits)
{
    return text && gen2_bits_from_hex(bits, text) && bits->length == length;
}

static gen2_status read_pair(gen2_suite_choice *choice, gen2_job *job)
{
    gen2_bits id;
    gen2_bits ssk;
    if (!read_hex(choice->id, GEN2_PAPER_WORD_BITS, &id) ||
        !read_hex(choice->ssk, GEN2_PAPER_WORD_BITS, &ssk))
        return gen2_job_refuse(job, "--id and --ssk go together, and each needs 4 hex digits");
    if (gen2_bits_equal(&id, &ssk))
        return gen2_job_refuse(job, "--id and --ssk must differ: an equal pair always answers 0");
    gen2_paper_pair pair = {(uint16_t)gen2_bits_get(&id, 0, GEN2_PAPER_WORD_BITS),
                            (uint16_t)gen2_bits_get(&ssk, 0, GEN2_PAPER_WORD_BITS)};
    choice->secret =
        gen2_paper_secret(pair, choice->n ? (unsigned)choice->n : GEN2_PAPER_DEFAULT_N);
    return GEN2_OK;
}

static gen2_status read_key(gen2_suite_choice *choice, gen2_job *job)
{
    gen2_bits key;
    if (!read_hex(choice->key, KEY_BITS, &key))
        return gen2_job_refuse(job, "--key needs %d hex digits", KEY_BITS / 4);
    choice->secret = gen2_key_secret(key.bytes);
    return GEN2_OK;
}

gen2_status gen2_suite_resolve(gen2_suite_choice *choice, gen2_job *job, const gen2_suite *usual)
{
    bool for_paper = choice->id || choice->ssk || choice->n;
    if (choice->name)
        choice->suite = gen2_suite_find(choice->name);
    else if (choice->key)
        choice->suite = &gen2_aes_suite;
    else
        choice->suite = usual && !for_paper ? usual : &gen2_paper_suite;
    if (!choice->suite)
        return gen2_job_refuse(job, "--suite must be ascon, paper or aes, not \"%s\"",
                               choice->name);
    if (choice->suite == &gen2_paper_suite ? choice->key != NULL : for_paper)
        return gen2_job_refuse(
            job, "--id, --ssk and --n are for the paper suite, and --key is for ascon and aes");
    if (choice->n && !gen2_paper_valid_n(choice->n))
        return gen2_job_refuse(job, "--n must be a multiple of %d", GEN2_PAPER_WORD_BITS);
    if (choice->key)
        return read_key(choice, job);
    return choice->id || choice->ssk ? read_pair(choice, job) : GEN2_OK;
}
