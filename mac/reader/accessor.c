#include "mac/reader/operation.h"

#include "mac/reader/pace.h"
#include "mac/reader/password.h"
#include <math.h>

enum {
    WORD = 16,
    SENDS_BEFORE_PROBE = 2,
    MAX_PROBES = 2,
    MAX_IGNORED = 3,
    MAX_REFUSED_KILLS = 4,
    MAX_WEAK_WRITES = 24, /* in a row: a chip that fails half its writes still gets through */
    MAX_TIMEOUTS = 100,
};

#define RECHARGE_S 2e-3      /* after "insufficient power" */
#define TIMEOUT_POLL_S 25e-3 /* clause 6.3.2.5 recommends timeouts of 20 to 200 ms */

/* Gives every write its `words`, and a new EPC the form of a write from the PC on. */
static gen2_access normalized(gen2_access access)
{
    if (access.operation == GEN2_SET_EPC) {
        gen2_bits epc = access.data;
        access.bank = GEN2_BANK_EPC;
        access.word_offset = GEN2_PC_WORD;
        access.data.length = 0;
        gen2_bits_append(&access.data, epc.length / WORD << GEN2_PC_LENGTH_SHIFT, WORD);
        gen2_bits_append_range(&access.data, &epc, 0, epc.length);
    }
    if (access.operation == GEN2_BLOCK_ERASE)
        access.data.length = 0;
    else if (gen2_access_writes(&access))
        access.words = access.data.length / WORD;
    return access;
}

static bool is_for_one(const gen2_access *access)
{
    /* Kill, and a Lock of one target, have always gone to every tag that matches. */
    bool unguarded =
        access->operation == GEN2_KILL || (access->operation == GEN2_LOCK && !access->lock_payload);
    bool guarded = gen2_access_is_irreversible(access) && !unguarded;
    return access->scope == GEN2_ONE_TAG || (access->scope == GEN2_USUAL_SCOPE && guarded);
}

gen2_status gen2_accessor_init(gen2_accessor *accessor, const gen2_access *list, size_t count,
                               gen2_pace pace, gen2_error *error)
{
    gen2_status status = gen2_access_check(list, count, error);
    if (status)
        return status;
    *accessor = (gen2_accessor){.count = count, .pace = pace, .repeats = true};
    for (size_t i = 0; i < count; i++) {
        const gen2_access *access = &accessor->list[i];
        accessor->list[i] = normalized(list[i]);
        bool changes = gen2_operation_kind_of(access)->changes;
        accessor->changes |= changes;
        accessor->repeats &= !changes || access->operation == GEN2_SEND;
        accessor->for_one |= is_for_one(access);
        accessor->writes_tid |= gen2_access_writes(access) && access->bank == GEN2_BANK_TID;
        if (gen2_access_writes(access))
            accessor->banks |= 1U << access->bank;
        else if (access->operation == GEN2_UNTRACEABLE)
            accessor->banks = ~0U;
    }
    accessor->may_hide_tid = accessor->banks >> GEN2_BANK_RESERVED & 1;
    if (list->operation == GEN2_CHALLENGE)
        accessor->challenge = (gen2_command){.type = GEN2_FRAME_CHALLENGE,
                                             .inc_rep_len = 1,
                                             .csi = list->csi,
                                             .payload = list->data};
    return GEN2_OK;
}

static const gen2_operation_kind *kind_of(const gen2_accessor *accessor)
{
    return gen2_operation_kind_of(&accessor->tag.access);
}

static void begin(void *self, const gen2_bits *epc)
{
    gen2_accessor *accessor = self;
    gen2_epc_image *image = &accessor->tag.epc;
    accessor->tag = (gen2_access_tag){.access = accessor->list[0],
                                      .expects_short_bank = accessor->last_bank_was_short};
    accessor->last_bank_was_short = false;
    accessor->dialogue = (gen2_access_dialogue){0};
    for (size_t at = 0; at + WORD <= epc->length && image->known < GEN2_EPC_WORDS; at += WORD)
        image->words[image->known++] = (uint16_t)gen2_bits_get(epc, at, WORD);
    image->length = image->known;
}

void gen2_accessor_resume(gen2_accessor *accessor)
{
    gen2_access_progress *progress = &accessor->tag.progress;
    accessor->dialogue = (gen2_access_dialogue){0};
    if (accessor->tag.access.operation == GEN2_KILL) { /* it is alive, after all */
        progress->refused_kills += progress->sent;
        progress->sent = 0;
    }
}

bool gen2_accessor_has_begun(const gen2_accessor *accessor)
{
    const gen2_access_tag *tag = &accessor->tag;
    return tag->advances || tag->progress.sent || tag->progress.refused_kills;
}

bool gen2_accessor_is_midway(const gen2_accessor *accessor)
{
    return accessor->tag.progress.sent;
}

/* Sending. */

static bool carries_password(gen2_frame_type type)
{
    return type == GEN2_FRAME_ACCESS || type == GEN2_FRAME_KILL;
}

static uint32_t words_changed_by(const gen2_command *command)
{
    if (command->type == GEN2_FRAME_BLOCK_WRITE || command->type == GEN2_FRAME_BLOCK_ERASE)
        return command->count;
    return command->type == GEN2_FRAME_UNKNOWN || command->type == GEN2_FRAME_KILL ||
           gen2_expect(command).timing == GEN2_REPLY_DELAYED;
}

/* Clause 6.3.2.12.3.3: each Write, Kill and Access takes a fresh number to cover its word. */
static gen2_step send(gen2_accessor *accessor, gen2_command *command)
{
    gen2_access_dialogue *dialogue = &accessor->dialogue;
    gen2_access_progress *progress = &accessor->tag.progress;
    gen2_frame_type type = command->type;
    uint32_t words = words_changed_by(command);
    bool begun = dialogue->has_cover || dialogue->second_half;
    if (words && !begun && !gen2_pace_has_room(accessor, command, words))
        return GEN2_STEP_HOP;

    dialogue->awaiting = true;
    dialogue->command = type;
    dialogue->sent_before = progress->sent;
    dialogue->covering =
        (type == GEN2_FRAME_WRITE || carries_password(type)) && !dialogue->has_cover;
    dialogue->has_cover = false;
    if (dialogue->covering) {
        dialogue->change_began_s = accessor->now_s;
        *command = (gen2_command){.type = GEN2_FRAME_REQ_RN};
        return GEN2_STEP_SEND;
    }
    if (carries_password(type))
        command->word = dialogue->second_half ? command->word & 0xFFFF : command->word >> WORD;
    command->word ^= dialogue->cover;
    if (words && (type != GEN2_FRAME_KILL || dialogue->second_half) &&
        progress->done + words > progress->sent)
        progress->sent = progress->done + words;
    return GEN2_STEP_SEND;
}

static gen2_step succeed(gen2_accessor *accessor, gen2_outcome *outcome)
{
    gen2_access_tag *tag = &accessor->tag;
    outcome->ok = true;
    tag->epc = gen2_accessor_epc_after(accessor, tag->progress.done);
    tag->progress = (gen2_access_progress){0};
    if (tag->index + 1 == accessor->count)
        return GEN2_STEP_DONE;
    tag->access = accessor->list[++tag->index];
    tag->advances++;
    return GEN2_STEP_REPORT;
}

/* What would be a pity to repeat needs the tag's identity, to find it again or to pass it over. */
static bool needs_identity(const gen2_accessor *accessor)
{
    const gen2_access_tag *tag = &accessor->tag;
    return !tag->identified &&
           (accessor->changes || accessor->count > 1 || tag->progress.done || tag->may_be_known);
}

static gen2_step speak(gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome)
{
    gen2_access_tag *tag = &accessor->tag;
    if (!kind_of(accessor)->next(accessor, command, outcome))
        return succeed(accessor, outcome);
    if (tag->progress.refused_kills == MAX_REFUSED_KILLS)
        return gen2_outcome_fail(outcome, GEN2_STEP_DONE, GEN2_CAUSE_WRONG_PASSWORD,
                                 "the tag lives on after Kill: the kill password is wrong");
    /* Nobody knows what a command of the user's own would do a second time. */
    if (tag->access.operation == GEN2_SEND && tag->progress.sent)
        return gen2_outcome_fail(outcome, GEN2_STEP_DONE, GEN2_CAUSE_INTERRUPTED,
                                 "cut short before the reply");
    if (needs_identity(accessor)) {
        tag->identified = true;
        return GEN2_STEP_IDENTIFY;
    }
    if (accessor->now_s < accessor->dialogue.quiet_until_s)
        return GEN2_STEP_WAIT;
    if (accessor->dialogue.probing)
        *command = (gen2_command){
            .type = GEN2_FRAME_READ, .bank = GEN2_BANK_EPC, .pointer = GEN2_PC_WORD, .count = 1};
    else if (gen2_password_is_owed(accessor))
        *command =
            (gen2_command){.type = GEN2_FRAME_ACCESS, .word = gen2_password_present(accessor)};
    return send(accessor, command);
}

/* Hearing. These return SEND to go on. */

static bool adapt(gen2_accessor *accessor, gen2_tag_error error)
{
    return kind_of(accessor)->adapt && kind_of(accessor)->adapt(accessor, error);
}

static gen2_step no_reply(gen2_outcome *outcome, gen2_step step, gen2_frame_type type,
                          const char *hint)
{
    return gen2_outcome_fail(outcome, step, GEN2_CAUSE_NO_REPLY, "no reply to %s%s",
                             type ? gen2_frame_type_name(type) : "the command", hint);
}

/* The tag answered a Read, so it is there, and it was the command that it ignored. */
static gen2_step after_probe(gen2_accessor *accessor, gen2_outcome *outcome)
{
    gen2_access_tag *tag = &accessor->tag;
    gen2_frame_type type = accessor->dialogue.ignored_command;
    bool needs_secured = type == GEN2_FRAME_LOCK || type == GEN2_FRAME_UNTRACEABLE ||
                         type == GEN2_FRAME_BLOCK_PERMALOCK;
    accessor->dialogue.probing = false;
    if (type != GEN2_FRAME_ACCESS && ((needs_secured && gen2_password_take_up_new(accessor)) ||
                                      adapt(accessor, GEN2_TAG_NO_ERROR)))
        return GEN2_STEP_SEND;
    if (++tag->ignored < MAX_IGNORED)
        return GEN2_STEP_SEND;
    if (type == GEN2_FRAME_ACCESS) { /* a tag that has Access always answers its first half */
        tag->lacks_access = true;
        tag->ignored = 0;
        return GEN2_STEP_SEND;
    }
    if (type == GEN2_FRAME_READ) /* which every tag has */
        return no_reply(outcome, GEN2_STEP_DONE, type, ", though short replies come through");
    return no_reply(outcome, GEN2_STEP_DONE, type,
                    needs_secured && !accessor->dialogue.secured
                        ? ": the tag may need its access password"
                        : ", though the tag answers others: it may lack that command");
}

static bool writes_passwords(const gen2_access *access)
{
    return gen2_access_writes(access) && access->bank == GEN2_BANK_RESERVED;
}

static gen2_step after_silence(gen2_accessor *accessor, gen2_outcome *outcome)
{
    gen2_access_dialogue *dialogue = &accessor->dialogue;
    gen2_frame_type type = dialogue->command;
    dialogue->silences++;
    if (dialogue->probing)
        return dialogue->silences < MAX_PROBES
                   ? GEN2_STEP_SEND
                   : no_reply(outcome, GEN2_STEP_RETRY, dialogue->ignored_command, "");
    if (dialogue->covering)
        return dialogue->silences < SENDS_BEFORE_PROBE + MAX_PROBES
                   ? GEN2_STEP_SEND
                   : no_reply(outcome, GEN2_STEP_RETRY, GEN2_FRAME_REQ_RN, "");
    if (type == GEN2_FRAME_UNKNOWN)
        return no_reply(outcome, GEN2_STEP_DONE, type, "");
    /* Nobody knows which half the tag now awaits, so the sequence starts afresh. */
    if (type == GEN2_FRAME_KILL)
        return no_reply(outcome, GEN2_STEP_RETRY, type, "");
    if (dialogue->second_half) {
        accessor->tag.password_guesses++;
        if (accessor->tag.progress.took_password && !writes_passwords(&accessor->tag.access))
            return no_reply(outcome, GEN2_STEP_RETRY, type, "");
        return gen2_outcome_fail(outcome, GEN2_STEP_RETRY, GEN2_CAUSE_WRONG_PASSWORD,
                                 "no reply to Access: the access password is wrong");
    }
    if (type == GEN2_FRAME_ACCESS || dialogue->silences >= SENDS_BEFORE_PROBE) {
        dialogue->probing = true;
        dialogue->ignored_command = type;
        dialogue->silences = 0;
    }
    return GEN2_STEP_SEND;
}

static gen2_step pause_for(gen2_accessor *accessor, double time_s)
{
    accessor->dialogue.quiet_until_s = accessor->now_s + time_s;
    return GEN2_STEP_SEND;
}

static const char *hint_for(const gen2_accessor *accessor, gen2_tag_error error)
{
    const gen2_access *access = &accessor->tag.access;
    if (accessor->tag.lacks_access && error == GEN2_TAG_MEMORY_LOCKED)
        return " (the tag has no Access command)";
    if (access->operation == GEN2_LOCK && error == GEN2_TAG_NOT_SUPPORTED)
        return " (some chips can only lock everything, for good)";
    if (access->operation == GEN2_KILL && error == GEN2_TAG_OTHER_ERROR)
        return " (a tag whose kill password is 0 cannot be killed)";
    return error == GEN2_TAG_INSUFFICIENT_POWER ? " (bring the tag closer)" : "";
}

/* Annex I. */
static gen2_step after_error(gen2_accessor *accessor, gen2_tag_error error, gen2_outcome *outcome)
{
    gen2_access_dialogue *dialogue = &accessor->dialogue;
    gen2_access_progress *progress = &accessor->tag.progress;
    bool was_change =
        dialogue->command != GEN2_FRAME_READ && dialogue->command != GEN2_FRAME_ACCESS;
    dialogue->second_half = false;
    progress->sent = dialogue->sent_before;
    if (error == GEN2_TAG_INSUFFICIENT_POWER && ++dialogue->weak_writes < MAX_WEAK_WRITES)
        return pause_for(accessor, RECHARGE_S);
    if (error == GEN2_TAG_SECURITY_TIMEOUT && ++dialogue->timeouts < MAX_TIMEOUTS)
        return pause_for(accessor, TIMEOUT_POLL_S);
    if (error == GEN2_TAG_MEMORY_LOCKED && gen2_password_take_up_new(accessor))
        return GEN2_STEP_SEND;
    if (dialogue->command != GEN2_FRAME_ACCESS && adapt(accessor, error))
        return GEN2_STEP_SEND;
    /* A lock was there before, and refused whatever went unanswered too; but not if that changed
     * the password. */
    if (was_change && error == GEN2_TAG_MEMORY_LOCKED && !progress->rewritten &&
        accessor->tag.access.bank != GEN2_BANK_RESERVED)
        progress->sent = progress->done;
    outcome->error_code = (uint8_t)error;
    return gen2_outcome_fail(
        outcome, GEN2_STEP_DONE, GEN2_CAUSE_TAG_ERROR, "%s%s%s",
        dialogue->command == GEN2_FRAME_READ && progress->sent ? "reading back gave " : "",
        gen2_tag_error_name(error), hint_for(accessor, error));
}

static gen2_step after_answer(gen2_accessor *accessor, const gen2_reply *reply,
                              gen2_outcome *outcome)
{
    gen2_access_dialogue *dialogue = &accessor->dialogue;
    gen2_access_tag *tag = &accessor->tag;
    if (carries_password(dialogue->command)) {
        dialogue->second_half = !dialogue->second_half;
        tag->ignored = 0;
        if (dialogue->second_half)
            return GEN2_STEP_SEND;
    }
    if (dialogue->command == GEN2_FRAME_ACCESS) {
        dialogue->secured = tag->progress.took_password = true;
        dialogue->password = tag->access.access_password;
        return GEN2_STEP_SEND;
    }
    /* The handle again means that the tag took this for a first half. */
    if (reply->type == GEN2_FRAME_HANDLE)
        return no_reply(outcome, GEN2_STEP_RETRY, dialogue->command, "");
    if (dialogue->command == GEN2_FRAME_WRITE)
        accessor->slowest_write_s =
            fmax(accessor->slowest_write_s, accessor->now_s - dialogue->change_began_s);
    tag->ignored = dialogue->weak_writes = 0;
    tag->advances += tag->progress.sent || !kind_of(accessor)->changes;
    return kind_of(accessor)->answered(accessor, reply, outcome);
}

static gen2_step hear(gen2_accessor *accessor, const gen2_reply *reply, gen2_outcome *outcome)
{
    static const gen2_reply nothing = {0};
    gen2_access_dialogue *dialogue = &accessor->dialogue;
    dialogue->awaiting = false;
    if (dialogue->command == GEN2_FRAME_UNKNOWN &&
        accessor->tag.access.framing.reply == GEN2_REPLY_NEVER)
        reply = &nothing;
    if (!reply)
        return after_silence(accessor, outcome);
    if (dialogue->covering) {
        dialogue->cover = reply->handle;
        dialogue->has_cover = true;
        return GEN2_STEP_SEND;
    }
    dialogue->silences = 0;
    if (dialogue->probing)
        return after_probe(accessor, outcome);
    if (reply->type == GEN2_FRAME_ERROR)
        return after_error(accessor, (gen2_tag_error)reply->error_code, outcome);
    return after_answer(accessor, reply, outcome);
}

static gen2_step next(void *self, const gen2_reply *reply, gen2_command *command,
                      gen2_outcome *outcome)
{
    gen2_accessor *accessor = self;
    outcome->operation = kind_of(accessor)->name;
    outcome->index = (uint8_t)accessor->tag.index;
    gen2_step step = accessor->dialogue.awaiting ? hear(accessor, reply, outcome) : GEN2_STEP_SEND;
    return step == GEN2_STEP_SEND ? speak(accessor, command, outcome) : step;
}

gen2_procedure gen2_accessor_procedure(gen2_accessor *accessor)
{
    return (gen2_procedure){.self = accessor, .begin = begin, .next = next};
}
