/* What must hold of a tag whatever it is sent; shared by the property tests and the fuzzer. */
#ifndef GEN2_TESTS_MAC_TAG_INVARIANTS_H
#define GEN2_TESTS_MAC_TAG_INVARIANTS_H

#include "mac/tag/core.h"
#include <string.h>

#define SAME(a, b, member) (memcmp((a)->member, (b)->member, sizeof((a)->member)) == 0)

static inline bool same_contents(const gen2_tag_memory *a, const gen2_tag_memory *b,
                                 gen2_lock_target target)
{
    switch (target) {
    case GEN2_LOCK_KILL_PASSWORD:
        return a->passwords[0] == b->passwords[0] && a->passwords[1] == b->passwords[1];
    case GEN2_LOCK_ACCESS_PASSWORD:
        return a->passwords[2] == b->passwords[2] && a->passwords[3] == b->passwords[3];
    case GEN2_LOCK_EPC: /* Untraceable may change L whatever the locks */
        return SAME(a, b, epc) && (a->pc & 0x07FF) == (b->pc & 0x07FF);
    case GEN2_LOCK_TID:
        return SAME(a, b, tid);
    default:
        return SAME(a, b, user);
    }
}

static inline const char *memory_fault(const gen2_tag_core *before, const gen2_tag_memory *now)
{
    const gen2_tag_memory *was = &before->memory;
    bool secured = before->state == GEN2_STATE_SECURED;
    bool may_write = secured || (before->state == GEN2_STATE_OPEN && !was->is_private);
    for (gen2_lock_target target = GEN2_LOCK_KILL_PASSWORD; target <= GEN2_LOCK_USER; target++) {
        gen2_lock_state lock = gen2_tag_memory_lock_state(was, target);
        bool writable = may_write && (lock < GEN2_LOCKED || (lock == GEN2_LOCKED && secured));
        if (!writable && !same_contents(was, now, target))
            return "locked memory was written";
        if ((!secured || (lock & 1)) && gen2_tag_memory_lock_state(now, target) != lock)
            return "a lock changed that must not";
    }
    for (size_t i = 0; i < GEN2_MAX_PERMALOCK_BLOCKS / 16; i++)
        if ((was->permalocks[i] & ~now->permalocks[i]) ||
            (!secured && was->permalocks[i] != now->permalocks[i]))
            return "a permalock changed that must not";
    if (was->permalocks[0] & 0x8000 && was->user[0] != now->user[0])
        return "a permalocked block was written";
    if (now->killed && !was->killed && !(may_write && (was->passwords[0] || was->passwords[1])))
        return "the tag died without a kill password";
    if (now->pc >> GEN2_PC_LENGTH_SHIFT > gen2_tag_memory_longest_epc(now))
        return "the EPC outgrew its bank";
    return NULL;
}

static inline const char *answer_fault(const gen2_tag_core *before, const gen2_command *command,
                                       const gen2_tag_answer *answer)
{
    if (answer->timing == GEN2_REPLY_NEVER)
        return NULL;
    gen2_expectation expectation = gen2_expect(command);
    expectation.may_truncate = before->truncating;
    gen2_reply reply;
    if (!gen2_reply_decode(&expectation, &answer->bits, &reply) || reply.type != answer->type)
        return "the answer does not fit the command";
    bool has_appendix = before->truncating && before->buffer.full && before->buffer.immediate;
    if (reply.crc == GEN2_CRC_BAD && !has_appendix)
        return "the answer's CRC is wrong";
    if (reply.type >= GEN2_FRAME_REPLY && reply.handle != command->handle)
        return "the tag answered to another's handle";
    return NULL;
}

/* Runs a command, and returns the rule that the tag broke or NULL. */
static inline const char *checked_command(gen2_tag_core *tag, const gen2_command *command,
                                          uint64_t now_us, gen2_tag_answer *answer)
{
    gen2_tag_core before = *tag;
    gen2_tag_core_command(tag, command, now_us, answer);
    if (before.memory.killed && (!tag->memory.killed || answer->timing != GEN2_REPLY_NEVER))
        return "a killed tag came to life";
    if (tag->memory.is_private && tag->state == GEN2_STATE_SECURED && !tag->visit.authenticated)
        return "a private tag was secured without its suite";
    const char *fault = memory_fault(&before, &tag->memory);
    return fault ? fault : answer_fault(&before, command, answer);
}

#endif
