/* What a tag in open or secured does with the commands that bear its handle. */
#include "mac/tag/parts.h"

static bool same_bytes(const void *a, const void *b, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (((const uint8_t *)a)[i] != ((const uint8_t *)b)[i])
            return false;
    return true;
}

static bool commit(gen2_tag_core *tag, const gen2_tag_memory *changed)
{
    if (tag->platform.commit && !tag->platform.commit(tag->platform.context, changed))
        return false;
    tag->memory = *changed;
    return true;
}

bool gen2_tag_commit(gen2_tag_core *tag, const gen2_tag_memory *changed)
{
    /* A repeated command changes nothing, and so cannot fail where the first succeeded. */
    return same_bytes(changed, &tag->memory, sizeof *changed) || commit(tag, changed);
}

static bool lacks_power(gen2_tag_core *tag)
{
    uint32_t percent = tag->memory.chip.weak_write_percent;
    return percent && gen2_tag_random(tag) * 100U >> 16 < percent;
}

static gen2_tag_error change(gen2_tag_core *tag, const gen2_command *command, bool secured)
{
    gen2_tag_memory changed = tag->memory;
    changed.more_user = NULL;
    gen2_tag_error error = gen2_tag_memory_change(&changed, secured, command, tag->visit.cover);
    changed.more_user = tag->memory.more_user;
    if (error != GEN2_TAG_NO_ERROR)
        return error;
    if (lacks_power(tag))
        return GEN2_TAG_INSUFFICIENT_POWER;
    bool in_place = changed.more_user && command->bank == GEN2_BANK_USER;
    if (!(in_place ? commit : gen2_tag_commit)(tag, &changed))
        return GEN2_TAG_OTHER_ERROR;
    if (in_place)
        gen2_tag_memory_change(&tag->memory, secured, command, tag->visit.cover);
    if (command->type == GEN2_FRAME_UNTRACEABLE)
        tag->range_toggled = command->range == GEN2_RANGE_TOGGLED;
    return GEN2_TAG_NO_ERROR;
}

gen2_tag_error gen2_tag_use_memory(gen2_tag_core *tag, const gen2_command *command,
                                   gen2_bits *words)
{
    bool secured = tag->state == GEN2_STATE_SECURED;
    if (command->type == GEN2_FRAME_READ)
        return gen2_tag_view_read(gen2_tag_view_of(tag, secured), command, words);
    if (command->type == GEN2_FRAME_BLOCK_PERMALOCK && !command->permalock && secured)
        return gen2_tag_memory_permalocks(&tag->memory, command, words);
    return change(tag, command, secured);
}

static void conclude(gen2_reply *reply, gen2_tag_error error)
{
    if (error == GEN2_TAG_NO_ERROR) {
        reply->type = GEN2_FRAME_REPLY;
    } else {
        reply->type = GEN2_FRAME_ERROR;
        reply->error_code = (uint8_t)error;
    }
}

static gen2_tag_error die(gen2_tag_core *tag)
{
    gen2_tag_memory changed = tag->memory;
    changed.killed = true;
    if (lacks_power(tag))
        return GEN2_TAG_INSUFFICIENT_POWER;
    if (!gen2_tag_commit(tag, &changed))
        return GEN2_TAG_OTHER_ERROR;
    gen2_tag_enter(tag, GEN2_STATE_KILLED);
    return GEN2_TAG_NO_ERROR;
}

/* Clauses 6.3.2.12.3.4 and 6.3.2.12.3.6. The first half is answered whether right or wrong, so that
 * halves cannot be guessed singly. */
static void on_password(gen2_tag_core *tag, const gen2_command *command, gen2_reply *reply)
{
    gen2_tag_visit *visit = &tag->visit;
    uint16_t half = (uint16_t)(command->word ^ visit->cover);
    if (gen2_tag_in_timeout(tag)) {
        conclude(reply, GEN2_TAG_SECURITY_TIMEOUT);
        return;
    }
    if (visit->half_of == GEN2_FRAME_UNKNOWN) {
        visit->half_of = (uint8_t)command->type;
        visit->first_half = half;
        reply->type = GEN2_FRAME_HANDLE;
        return;
    }
    visit->half_of = GEN2_FRAME_UNKNOWN;
    bool kill = command->type == GEN2_FRAME_KILL;
    const uint16_t *password = &tag->memory.passwords[kill ? 0 : 2];
    if (kill && !password[0] && !password[1]) {
        conclude(reply, GEN2_TAG_OTHER_ERROR);
    } else if (visit->first_half != password[0] || half != password[1]) {
        gen2_tag_begin_timeout(tag);
        gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    } else if (kill) {
        conclude(reply, die(tag));
    } else {
        tag->state = GEN2_STATE_SECURED;
        reply->type = GEN2_FRAME_HANDLE;
    }
}

/* Memory and password commands sent in clear. */
static void on_plain(gen2_tag_core *tag, const gen2_command *command, bool covered,
                     gen2_reply *reply)
{
    gen2_frame_type type = command->type;
    bool is_password = type == GEN2_FRAME_KILL || type == GEN2_FRAME_ACCESS;
    bool needs_secured = type == GEN2_FRAME_LOCK || type == GEN2_FRAME_BLOCK_PERMALOCK ||
                         type == GEN2_FRAME_UNTRACEABLE;
    bool in_session = tag->visit.authenticated && tag->memory.suite->unwrap;

    if ((type == GEN2_FRAME_WRITE && !covered) || (needs_secured && tag->state == GEN2_STATE_OPEN))
        return;
    if (is_password && !covered)
        gen2_tag_enter(tag, GEN2_STATE_ARBITRATE);
    else if (tag->memory.is_private && !tag->visit.authenticated)
        conclude(reply, GEN2_TAG_INSUFFICIENT_PRIVILEGES);
    else if (is_password)
        on_password(tag, command, reply);
    else if (in_session)
        conclude(reply, GEN2_TAG_NOT_ENCAPSULATED);
    else
        conclude(reply, gen2_tag_use_memory(tag, command, &reply->data));
}

void gen2_tag_access(gen2_tag_core *tag, const gen2_command *command, gen2_reply *reply,
                     gen2_bits *scratch)
{
    bool covered = tag->visit.has_cover;
    tag->visit.has_cover = command->type == GEN2_FRAME_REQ_RN;
    switch (command->type) {
    case GEN2_FRAME_REQ_RN:
        reply->type = GEN2_FRAME_HANDLE;
        reply->handle = tag->visit.cover = gen2_tag_random(tag);
        break;
    case GEN2_FRAME_AUTHENTICATE:
    case GEN2_FRAME_SECURE_COMM:
        conclude(reply, gen2_tag_ask_suite(tag, command, reply, scratch));
        break;
    case GEN2_FRAME_READ_BUFFER:
        conclude(reply, command->rfu ? GEN2_TAG_NOT_SUPPORTED
                                     : gen2_tag_read_buffer(tag, command->pointer, command->count,
                                                            &reply->data));
        break;
    default:
        on_plain(tag, command, covered, reply);
    }
}
