/* What the tag core's files share: inventory in core.c, memory and passwords in access.c, and the
 * suite's commands in security.c. */
#ifndef GEN2_MAC_TAG_PARTS_H
#define GEN2_MAC_TAG_PARTS_H

#include "mac/tag/core.h"

static inline uint16_t gen2_tag_random(gen2_tag_core *tag)
{
    return tag->platform.random(tag->platform.context);
}

static inline bool gen2_tag_has_handle(const gen2_tag_core *tag)
{
    return tag->state == GEN2_STATE_OPEN || tag->state == GEN2_STATE_SECURED;
}

static inline gen2_tag_view gen2_tag_view_of(const gen2_tag_core *tag, bool secured)
{
    unsigned indicators =
        (tag->buffer.full ? GEN2_XPC_C : 0) | (tag->flags[GEN2_SELECT_SL] ? GEN2_XPC_SLI : 0);
    return (gen2_tag_view){&tag->memory, secured, (uint16_t)indicators};
}

/* Clause 6.3.2.5. The timeout runs on without power. */
static inline void gen2_tag_begin_timeout(gen2_tag_core *tag)
{
    tag->timeout_end_us = tag->now_us + (uint32_t)(tag->memory.chip.security_timeout_ms * 1000U);
}

static inline bool gen2_tag_in_timeout(const gen2_tag_core *tag)
{
    return tag->now_us < tag->timeout_end_us;
}

/* Changes state, and forgets the reader if that takes the tag out of open and secured. */
void gen2_tag_enter(gen2_tag_core *tag, gen2_tag_state state);

/* Acts on a command that bears the tag's handle, and leaves the reply's type alone for silence.
 * The scratch bits spare a small stack another frame buffer. */
void gen2_tag_access(gen2_tag_core *tag, const gen2_command *command, gen2_reply *reply,
                     gen2_bits *scratch);
/* Reads or changes memory. GEN2_TAG_OTHER_ERROR if a change could not be made to last. */
gen2_tag_error gen2_tag_use_memory(gen2_tag_core *tag, const gen2_command *command,
                                   gen2_bits *words);
/* Replaces the tag's memory, wholly or not at all. */
bool gen2_tag_commit(gen2_tag_core *tag, const gen2_tag_memory *changed);

/* Offers the suite a command that the core does not support. */
void gen2_tag_own_command(gen2_tag_core *tag, const gen2_command *command, gen2_tag_answer *answer);
void gen2_tag_challenge(gen2_tag_core *tag, const gen2_command *command);
/* Authenticate or SecureComm. The result is sent or stored, as SenRep asks. */
gen2_tag_error gen2_tag_ask_suite(gen2_tag_core *tag, const gen2_command *command,
                                  gen2_reply *reply, gen2_bits *scratch);
gen2_tag_error gen2_tag_read_buffer(const gen2_tag_core *tag, uint32_t word_pointer,
                                    uint32_t bit_count, gen2_bits *bits);

#endif
