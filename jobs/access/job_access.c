/* Several operations on each tag, each written as a verb and its settings. */
#include "jobs/access/access_job.h"

#include "mac/codec/epc.h"
#include "mac/reader/operation.h"
#include "util/values.h"
#include <stdlib.h>
#include <string.h>

#define VERBS "read|write|block-write|erase|lock|kill|set-epc"
#define LOCK_STATES "unlocked|permanently-unlocked|locked|permanently-locked"
#define BLANKS " \t\r\n"

/* In the order of VERBS. */
static const struct {
    gen2_operation operation;
    const char *keys;
} FORMS[] = {
    {GEN2_READ, "password|bank|offset|words"},
    {GEN2_WRITE, "password|bank|offset|data"},
    {GEN2_BLOCK_WRITE, "password|bank|offset|data"},
    {GEN2_BLOCK_ERASE, "password|bank|offset|words"},
    {GEN2_LOCK, "password|" GEN2_LOCK_TARGETS},
    {GEN2_KILL, "password|kill-password"},
    {GEN2_SET_EPC, "password|epc"},
};

typedef struct list_job {
    gen2_access_state base;
    gen2_text_list steps;
} list_job;

typedef struct step {
    gen2_access access;
    const char *data;
} step;

static void add_options(gen2_job *job)
{
    list_job *self = job->state;
    gen2_add_option(job, "do", GEN2_OPTION_LIST, &self->steps, "OPERATION",
                    "such as \"read bank=tid words=2\"; may repeat");
    gen2_access_job_add_options(job, GEN2_ACCESS_YES | GEN2_ACCESS_MAX_TAGS);
}

static bool is(const char *key, const char *name)
{
    return gen2_parse_choice(key, name, &(int){0});
}

/* These return NULL, or what the value should have been. */

static const char *take_password(const char *value, uint32_t *password)
{
    gen2_bits bits = {0};
    bool good = !gen2_parse_hex(value, &bits, NULL) && bits.length == 32;
    *password = gen2_bits_get(&bits, 0, 32);
    return good ? NULL : "8 hex digits";
}

static const char *take_count(const char *value, uint32_t *count)
{
    uint64_t parsed = 0;
    bool good = gen2_parse_count(value, 0, &parsed) && parsed <= UINT32_MAX;
    *count = (uint32_t)parsed;
    return good ? NULL : "a whole number";
}

static const char *take_setting(step *made, const char *key, const char *value)
{
    gen2_access *access = &made->access;
    int target, choice;
    if (is(key, "password"))
        return take_password(value, &access->access_password);
    if (access->operation == GEN2_KILL)
        return take_password(value, &access->kill_password);
    if (access->operation == GEN2_SET_EPC)
        return gen2_epc_parse(value, &access->data, NULL) ? "hex or a URI" : NULL;
    if (is(key, "offset|words"))
        return take_count(value, is(key, "offset") ? &access->word_offset : &access->words);
    if (is(key, "data")) {
        made->data = value;
    } else if (gen2_parse_choice(key, GEN2_LOCK_TARGETS, &target)) {
        if (!gen2_parse_choice(value, LOCK_STATES, &choice))
            return "one of " LOCK_STATES;
        access->lock_payload &=
            ~gen2_lock_payload((gen2_lock_target)target, GEN2_PERMANENTLY_LOCKED);
        access->lock_payload |=
            gen2_lock_payload((gen2_lock_target)target, (gen2_lock_state)choice);
    } else {
        if (!gen2_parse_choice(value, GEN2_BANKS, &choice))
            return "one of " GEN2_BANKS;
        access->bank = (gen2_bank)choice;
    }
    return NULL;
}

/* The text may hold a password, so messages give only its place among the --do. */
static gen2_status add_step(gen2_job *job, char *text, size_t number)
{
    char *rest = NULL;
    const char *verb = strtok_r(text, BLANKS, &rest);
    int form;
    if (!verb || !gen2_parse_choice(verb, VERBS, &form))
        return gen2_job_refuse(job, "--do number %zu must start with one of " VERBS, number);
    step made = {.access = {.operation = FORMS[form].operation, .bank = GEN2_BANK_USER}};
    for (char *key; (key = strtok_r(NULL, BLANKS, &rest));) {
        char *value = strchr(key, '=');
        if (value)
            *value++ = '\0';
        if (!value || !is(key, FORMS[form].keys))
            return gen2_job_refuse(job, "--do number %zu: %s takes KEY=VALUE, with the keys %s",
                                   number, verb, FORMS[form].keys);
        const char *wanted = take_setting(&made, key, value);
        if (wanted)
            return gen2_job_refuse(job, "--do number %zu: %s must be %s", number, key, wanted);
    }
    if (made.access.operation == GEN2_LOCK && !made.access.lock_payload)
        return gen2_job_refuse(job, "--do number %zu: lock needs a setting such as user=locked",
                               number);
    return made.data ? gen2_access_job_add_write(job, made.access, "data", made.data)
                     : gen2_access_job_add(job, made.access);
}

static gen2_status check(gen2_job *job)
{
    const list_job *self = job->state;
    if (!self->steps.count)
        return gen2_job_refuse(job, "access needs at least one --do OPERATION");
    for (size_t i = 0; i < self->steps.count; i++) {
        char *text = strdup(self->steps.items[i]);
        gen2_status status =
            text ? add_step(job, text, i + 1) : gen2_job_fail(job, "out of memory");
        free(text);
        if (status)
            return status;
    }
    return gen2_access_job_check(job);
}

const gen2_job_kind gen2_access_job = {
    .info = {.name = "access",
             .summary = "Do several operations to each tag, in order",
             .details = "A tag's operations stop at its first failure. Each --do is one of these,\n"
                        "and may add password=HEX:\n"
                        "  read [bank=BANK] [offset=N] [words=N]\n"
                        "  write|block-write [bank=BANK] [offset=N] data=HEX\n"
                        "  erase [bank=BANK] [offset=N] words=N\n"
                        "  set-epc epc=EPC\n"
                        "  lock PART=STATE...\n"
                        "  kill kill-password=HEX\n"
                        "PART is " GEN2_LOCK_TARGETS ".\n"
                        "STATE is " LOCK_STATES ".",
             GEN2_ACCESS_INFO},
    .state_size = sizeof(list_job),
    GEN2_ACCESS_STEPS,
};
