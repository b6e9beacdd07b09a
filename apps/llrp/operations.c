#include "apps/llrp/operations.h"

#include "apps/llrp/antenna.h"
#include "apps/llrp/task_options.h"
#include "util/error.h"
#include <inttypes.h>
#include <string.h>

/* Gen2's error codes, Annex I. */
enum {
    TAG_MEMORY_OVERRUN = 0x03,
    TAG_MEMORY_LOCKED = 0x04,
    TAG_INSUFFICIENT_POWER = 0x0B,
};

enum {
    PERMALOCK = 1,
    PERMAUNLOCK = 2,
    KILL_PASSWORD_IS_ZERO = 1,
};

/* Each kind of result has its own numbers for what went wrong. */
typedef struct operation {
    llrp_kind kind, result;
    const char *verb;
    uint8_t overrun, locked, no_power, tag_error, no_reply, reader_error;
} operation;

static const operation OPERATIONS[] = {
    {LLRP_READ, LLRP_READ_RESULT, "read", 1, 1, 1, 1, 2, 3},
    {LLRP_WRITE, LLRP_WRITE_RESULT, "write", 1, 2, 3, 4, 5, 6},
    {LLRP_BLOCK_WRITE, LLRP_BLOCK_WRITE_RESULT, "block-write", 1, 2, 3, 4, 5, 6},
    {LLRP_BLOCK_ERASE, LLRP_BLOCK_ERASE_RESULT, "erase", 1, 2, 3, 4, 5, 6},
    {LLRP_LOCK, LLRP_LOCK_RESULT, "lock", 2, 2, 1, 2, 3, 4},
    {LLRP_KILL, LLRP_KILL_RESULT, "kill", 3, 3, 2, 3, 4, 5},
};

static const operation *operation_of(const llrp_node *opspec)
{
    for (size_t i = 0; i < GEN2_COUNT(OPERATIONS); i++)
        if (llrp_is(opspec, OPERATIONS[i].kind))
            return &OPERATIONS[i];
    return NULL;
}

/* NULL past the last. */
static const llrp_node *opspec_at(const llrp_node *spec, size_t index)
{
    const llrp_node *node = llrp_child(spec, LLRP_ACCESS_COMMAND)->first;
    while (node && (!operation_of(node) || index--))
        node = node->next;
    return node;
}

static bool check_lock(const llrp_device *device, const llrp_node *lock, llrp_node *status)
{
    unsigned fields = 0;
    LLRP_EACH(payload, lock, LLRP_LOCK_PAYLOAD)
    {
        uint64_t privilege = llrp_get(payload, "Privilege");
        unsigned field = 1U << llrp_get(payload, "DataField");
        if ((privilege == PERMALOCK || privilege == PERMAUNLOCK) && !device->allows_permanent)
            return llrp_refuse_field(status, payload, "Privilege", LLRP_INVALID,
                                     "it cannot be undone, and needs gen2 llrp --allow-permanent");
        if (fields & field)
            return llrp_refuse_field(status, payload, "DataField", LLRP_INVALID,
                                     "this lock names it twice");
        fields |= field;
    }
    return true;
}

static bool check_operation(const llrp_device *device, const llrp_node *opspec, llrp_node *status)
{
    switch (opspec->layout->kind) {
    case LLRP_WRITE:
    case LLRP_BLOCK_WRITE:
        return llrp_get(opspec, "WriteData") ||
               llrp_refuse_field(status, opspec, "WriteData", LLRP_INVALID, "it is empty");
    case LLRP_BLOCK_ERASE:
        return llrp_check_not_zero(opspec, "WordCount", status);
    case LLRP_LOCK:
        return check_lock(device, opspec, status);
    case LLRP_KILL:
        return device->allows_permanent ||
               llrp_refuse_child(status, opspec->parent, LLRP_KILL, LLRP_UNSUPPORTED_PARAMETER,
                                 "a kill cannot be undone, and needs gen2 llrp --allow-permanent");
    default:
        return true;
    }
}

bool llrp_check_operations(const llrp_device *device, const llrp_node *spec, llrp_node *status)
{
    const llrp_node *opspec;
    for (size_t i = 0; (opspec = opspec_at(spec, i)); i++)
        if (!check_operation(device, opspec, status))
            return false;
    return true;
}

bool llrp_only_reads(const llrp_node *spec)
{
    return !opspec_at(spec, llrp_count(llrp_child(spec, LLRP_ACCESS_COMMAND), LLRP_READ));
}

static void append_locks(llrp_task *task, const llrp_node *lock)
{
    static const char *const FIELDS[] = {"kill-password", "access-password", "epc", "tid", "user"};
    static const char *const PRIVILEGES[] = {"locked", "permanently-locked", "permanently-unlocked",
                                             "unlocked"};
    LLRP_EACH(payload, lock, LLRP_LOCK_PAYLOAD)
    {
        llrp_task_append(task, " %s=%s", FIELDS[llrp_get(payload, "DataField")],
                         PRIVILEGES[llrp_get(payload, "Privilege")]);
    }
}

static void append_place(llrp_task *task, const llrp_node *opspec)
{
    llrp_task_append(task, " bank=%s offset=%" PRIu64, llrp_bank_name(llrp_get(opspec, "MB")),
                     llrp_get(opspec, "WordPointer"));
    if (llrp_is(opspec, LLRP_READ) || llrp_is(opspec, LLRP_BLOCK_ERASE)) {
        llrp_task_append(task, " words=%" PRIu64, llrp_get(opspec, "WordCount"));
    } else {
        llrp_task_append(task, " data=");
        llrp_task_append_hex(task, llrp_bytes(opspec, "WriteData"),
                             2 * llrp_get(opspec, "WriteData"));
    }
}

static uint64_t access_password(const llrp_node *opspec)
{
    return llrp_is(opspec, LLRP_KILL) ? 0 : llrp_get(opspec, "AccessPassword");
}

static void add_operation(llrp_task *task, const llrp_node *opspec)
{
    llrp_task_set(task, "do", "%s password=%08" PRIX64, operation_of(opspec)->verb,
                  access_password(opspec));
    if (llrp_is(opspec, LLRP_KILL))
        llrp_task_append(task, " kill-password=%08" PRIX64, llrp_get(opspec, "KillPassword"));
    else if (llrp_is(opspec, LLRP_LOCK))
        append_locks(task, opspec);
    else
        append_place(task, opspec);
}

void llrp_task_add_operations(llrp_task *task, const llrp_node *spec)
{
    const llrp_node *opspec;
    for (size_t i = 0; (opspec = opspec_at(spec, i)); i++) {
        add_operation(task, opspec);
        /* Either the tag is dead or the list has failed. */
        if (llrp_is(opspec, LLRP_KILL))
            return;
    }
}

void llrp_task_add_lookup(llrp_task *task, const llrp_node *spec, const llrp_excerpt *excerpt)
{
    bool is_secret = excerpt->bank == GEN2_BANK_RESERVED;
    llrp_task_set(task, "do", "read password=%08" PRIX64 " bank=%s offset=%u words=%u",
                  is_secret ? access_password(opspec_at(spec, 0)) : 0,
                  llrp_bank_name(excerpt->bank), excerpt->first_word, excerpt->words);
}

static unsigned failure_code(const llrp_node *opspec, const gen2_outcome *outcome)
{
    const operation *codes = operation_of(opspec);
    if (llrp_is(opspec, LLRP_KILL) && !llrp_get(opspec, "KillPassword"))
        return KILL_PASSWORD_IS_ZERO;
    switch (outcome->cause) {
    case GEN2_CAUSE_TAG_ERROR:
        return outcome->error_code == TAG_MEMORY_OVERRUN       ? codes->overrun
               : outcome->error_code == TAG_MEMORY_LOCKED      ? codes->locked
               : outcome->error_code == TAG_INSUFFICIENT_POWER ? codes->no_power
                                                               : codes->tag_error;
    case GEN2_CAUSE_MISMATCH:
        return codes->tag_error;
    case GEN2_CAUSE_NO_REPLY:
    case GEN2_CAUSE_WRONG_PASSWORD: /* which a tag shows by its silence */
        return codes->no_reply;
    default:
        return codes->reader_error;
    }
}

/* The operation whose result is still to come, or NULL. */
static const llrp_node *awaited(const llrp_node *results, const llrp_node *spec)
{
    size_t done = 0;
    for (const llrp_node *result = results->first; result; result = result->next)
        done++;
    return llrp_get(results->last, "Result") ? NULL : opspec_at(spec, done);
}

static void keep_piece(llrp_results *results, const gen2_bits *data)
{
    size_t room = sizeof results->read - results->read_bytes;
    size_t size = data->length / 8U < room ? data->length / 8U : room;
    memcpy(results->read + results->read_bytes, data->bytes, size);
    results->read_bytes += size;
}

bool llrp_add_result(llrp_results *results, const llrp_node *spec, const gen2_outcome *outcome)
{
    const llrp_node *opspec = awaited(results->holder, spec);
    if (!opspec || opspec != opspec_at(spec, outcome->index))
        return false;
    keep_piece(results, &outcome->data);
    if (outcome->more)
        return false;
    llrp_node *result =
        llrp_add(results->holder, operation_of(opspec)->result,
                 outcome->ok ? 0 : failure_code(opspec, outcome), llrp_get(opspec, "OpSpecID"));
    if (llrp_is(opspec, LLRP_READ) && outcome->ok)
        llrp_set_items(result, "ReadData", results->read, results->read_bytes / 2);
    results->read_bytes = 0;
    if (llrp_is(opspec, LLRP_WRITE) || llrp_is(opspec, LLRP_BLOCK_WRITE))
        llrp_set(result, "NumWordsWritten",
                 outcome->ok ? llrp_get(opspec, "WriteData") : outcome->words_written);
    return !awaited(results->holder, spec);
}

void llrp_complete_results(llrp_results *results, const llrp_node *spec, bool reader_broke)
{
    const llrp_node *opspec = awaited(results->holder, spec);
    gen2_outcome lost = {.cause = reader_broke ? GEN2_CAUSE_OTHER : GEN2_CAUSE_NO_REPLY};
    if (opspec)
        llrp_add(results->holder, operation_of(opspec)->result, failure_code(opspec, &lost),
                 llrp_get(opspec, "OpSpecID"));
}

void llrp_clear_results(llrp_results *results)
{
    while (results->holder->first)
        llrp_free(results->holder->first);
    results->read_bytes = 0;
}
