/* Writing words, and saying what a tag holds when that stops short.
 *
 * A write first reads where it will end, so that one which cannot fit changes nothing. It then
 * writes in order of address, and last reads everything back. */
#include "mac/reader/operation.h"

#include "mac/reader/pace.h"
#include <stdio.h>
#include <string.h>

enum {
    WORD = 16,
    PC_COMPUTED_BITS = GEN2_PC_UMI | GEN2_PC_XI, /* a tag sets these for itself */
    PC_BELOW_LENGTH = (1 << GEN2_PC_LENGTH_SHIFT) - 1,
    EPC_END = GEN2_EPC_WORD + GEN2_EPC_WORDS,
};

/* By the number of setbacks. Chips that limit BlockWrite mostly take one word or two. */
typedef enum method {
    WHOLE_BLOCKS,
    PAIRS,
    SINGLE_WORDS,
    WRITES,
} method;

static uint32_t smaller(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

bool gen2_access_writes(const gen2_access *access)
{
    return gen2_operation_kind_of(access)->next == gen2_write_next;
}

uint16_t gen2_access_word(const gen2_access *access, uint32_t index)
{
    return (uint16_t)gen2_bits_get(&access->data, WORD * (size_t)index, WORD);
}

static bool writes_epc(const gen2_access *access)
{
    return gen2_access_writes(access) && access->bank == GEN2_BANK_EPC && access->word_offset &&
           access->word_offset + access->words <= EPC_END;
}

static method method_of(const gen2_access_tag *tag)
{
    gen2_operation operation = tag->access.operation;
    if (operation == GEN2_BLOCK_ERASE)
        return tag->progress.setbacks ? WRITES : WHOLE_BLOCKS;
    bool by_block =
        operation == GEN2_BLOCK_WRITE || (operation == GEN2_SET_EPC && tag->access.epc_by_block);
    return by_block ? (method)tag->progress.setbacks : WRITES;
}

static uint32_t block_words(const gen2_accessor *accessor)
{
    const gen2_access_tag *tag = &accessor->tag;
    uint32_t left = tag->access.words - tag->progress.done;
    uint32_t address = tag->access.word_offset + tag->progress.done;
    if (method_of(tag) == WHOLE_BLOCKS && tag->access.operation == GEN2_BLOCK_ERASE)
        return left;
    if (method_of(tag) == WHOLE_BLOCKS)
        return smaller(left, gen2_pace_longest_piece(&accessor->pace, accessor->pace.reader_bit_s));
    return method_of(tag) == PAIRS && address % 2 == 0 ? smaller(left, 2) : 1;
}

/* Data too long for one operation comes as several in a row, which should fit as a whole. */
static uint32_t end_of_parts(const gen2_accessor *accessor)
{
    const gen2_access *part = &accessor->list[accessor->tag.index];
    while (part + 1 < accessor->list + accessor->count && part->words == GEN2_LONGEST_COUNT &&
           part[1].operation == part->operation && part[1].bank == part->bank &&
           part[1].word_offset == part->word_offset + part->words)
        part++;
    return part->word_offset + part->words;
}

/* In the EPC bank it reads from the PC on, to know every EPC that the tag may pass through. */
static gen2_command look_ahead(const gen2_accessor *accessor)
{
    const gen2_access *access = &accessor->tag.access;
    uint32_t end = end_of_parts(accessor);
    if (!writes_epc(access))
        return (gen2_command){
            .type = GEN2_FRAME_READ, .bank = access->bank, .pointer = end - 1, .count = 1};
    uint32_t new_end = GEN2_EPC_WORD + (gen2_access_word(access, 0) >> GEN2_PC_LENGTH_SHIFT);
    if (access->word_offset == GEN2_PC_WORD && new_end > end)
        end = new_end;
    return (gen2_command){.type = GEN2_FRAME_READ,
                          .bank = GEN2_BANK_EPC,
                          .pointer = GEN2_PC_WORD,
                          .count = end - GEN2_PC_WORD};
}

/* The words of the EPC that the tag sends are known, and known to exist. */
static bool is_preparing(const gen2_access_tag *tag)
{
    const gen2_access *access = &tag->access;
    if (tag->progress.prepared)
        return false;
    if (!writes_epc(access))
        return access->words > 1;
    return access->word_offset == GEN2_PC_WORD ||
           access->word_offset + access->words > GEN2_EPC_WORD + tag->epc.known;
}

static uint32_t words_to_check(const gen2_accessor *accessor)
{
    const gen2_access_tag *tag = &accessor->tag;
    uint32_t piece = gen2_pace_longest_piece(&accessor->pace, accessor->pace.tag_bit_s);
    if (tag->progress.longest_check)
        piece = tag->progress.longest_check;
    return smaller(tag->access.words - tag->progress.checked, piece);
}

/* Clauses 6.3.2.12.3.3, 6.3.2.12.3.7 and 6.3.2.12.3.8. */
static void next_change(const gen2_accessor *accessor, gen2_command *command)
{
    const gen2_access *access = &accessor->tag.access;
    uint32_t done = accessor->tag.progress.done;
    *command = (gen2_command){.bank = access->bank,
                              .pointer = access->word_offset + done,
                              .count = block_words(accessor),
                              .word = gen2_access_word(access, done)};
    command->type = method_of(&accessor->tag) == WRITES     ? GEN2_FRAME_WRITE
                    : access->operation == GEN2_BLOCK_ERASE ? GEN2_FRAME_BLOCK_ERASE
                                                            : GEN2_FRAME_BLOCK_WRITE;
    if (command->type == GEN2_FRAME_BLOCK_WRITE)
        gen2_bits_append_range(&command->payload, &access->data, WORD * (size_t)done,
                               WORD * (size_t)command->count);
}

static void give_progress(const gen2_accessor *accessor, gen2_outcome *outcome)
{
    const gen2_access_tag *tag = &accessor->tag;
    outcome->word_offset = tag->access.word_offset;
    outcome->words_written = (uint16_t)tag->progress.done;
}

static void give_epc(const gen2_accessor *accessor, uint32_t words, gen2_outcome *outcome)
{
    gen2_epc_image epc = gen2_accessor_epc_after(accessor, words);
    gen2_epc_image_bits(&epc, &outcome->data);
    outcome->data_kind = GEN2_DATA_EPC;
}

bool gen2_write_next(const gen2_accessor *accessor, gen2_command *command, gen2_outcome *outcome)
{
    const gen2_access *access = &accessor->tag.access;
    const gen2_access_progress *progress = &accessor->tag.progress;
    if (is_preparing(&accessor->tag)) {
        *command = look_ahead(accessor);
    } else if (progress->done < access->words) {
        next_change(accessor, command);
    } else if (progress->checked < access->words) {
        *command = (gen2_command){.type = GEN2_FRAME_READ,
                                  .bank = access->bank,
                                  .pointer = access->word_offset + progress->checked,
                                  .count = words_to_check(accessor)};
    } else {
        give_progress(accessor, outcome);
        outcome->data = progress->data;
        if (access->operation == GEN2_SET_EPC)
            give_epc(accessor, access->words, outcome);
        return false;
    }
    return true;
}

/* A new EPC is a write from the PC on, or from the word after it if the length stays. */
static void take_pc(gen2_access *access, uint16_t pc)
{
    gen2_bits epc = {0};
    gen2_bits_append_range(&epc, &access->data, WORD, access->data.length - WORD);
    uint16_t new_pc = gen2_access_word(access, 0) | (pc & PC_BELOW_LENGTH);
    access->data.length = 0;
    if (new_pc == pc) {
        access->word_offset++;
        access->words--;
    } else {
        gen2_bits_append(&access->data, new_pc, WORD);
    }
    gen2_bits_append_range(&access->data, &epc, 0, epc.length);
}

static void prepare(gen2_access_tag *tag, const gen2_bits *found)
{
    tag->progress.prepared = true;
    if (!writes_epc(&tag->access))
        return;
    unsigned count = found->length / WORD - 1;
    for (size_t i = 0; i < count; i++)
        tag->epc.words[i] = (uint16_t)gen2_bits_get(found, WORD * (i + 1), WORD);
    tag->epc.known = count > tag->epc.known ? count : tag->epc.known;
    if (tag->access.operation == GEN2_SET_EPC)
        take_pc(&tag->access, (uint16_t)gen2_bits_get(found, 0, WORD));
}

/* A word that did not stick is written once more, with all that follow it. */
static gen2_step verify(gen2_access_tag *tag, const gen2_bits *found, gen2_outcome *outcome)
{
    const gen2_access *access = &tag->access;
    gen2_access_progress *progress = &tag->progress;
    for (size_t at = 0; at < found->length; at += WORD, progress->checked++) {
        uint32_t address = access->word_offset + progress->checked;
        uint32_t wanted = gen2_access_word(access, progress->checked);
        uint32_t actual = gen2_bits_get(found, at, WORD);
        bool is_pc = access->bank == GEN2_BANK_EPC && address == GEN2_PC_WORD;
        if (!((wanted ^ actual) & ~(is_pc ? PC_COMPUTED_BITS : 0U))) {
            gen2_bits_append(&progress->data, actual, WORD);
            continue;
        }
        progress->done = progress->checked;
        if (progress->rewritten)
            return gen2_outcome_fail(outcome, GEN2_STEP_DONE, GEN2_CAUSE_MISMATCH,
                                     "word %u reads back as %04X, not %04X", address, actual,
                                     wanted);
        progress->rewritten = true;
        break;
    }
    return GEN2_STEP_SEND;
}

gen2_step gen2_write_answered(gen2_accessor *accessor, const gen2_reply *reply,
                              gen2_outcome *outcome)
{
    gen2_access_tag *tag = &accessor->tag;
    if (is_preparing(tag))
        prepare(tag, &reply->data);
    else if (tag->progress.done < tag->access.words)
        tag->progress.done += block_words(accessor);
    else
        return verify(tag, &reply->data, outcome);
    return GEN2_STEP_SEND;
}

/* Makers refuse a block that they cannot take with one error or another, or with silence. */
bool gen2_write_adapt(gen2_accessor *accessor, gen2_tag_error error)
{
    gen2_access_tag *tag = &accessor->tag;
    if (tag->progress.done == tag->access.words) { /* shorter replies come through more noise */
        bool shortens = error == GEN2_TAG_NO_ERROR && words_to_check(accessor) > 1;
        if (shortens)
            tag->progress.longest_check = words_to_check(accessor) / 2;
        return shortens;
    }
    if (is_preparing(tag) || method_of(tag) == WRITES || error == GEN2_TAG_MEMORY_LOCKED ||
        error == GEN2_TAG_INSUFFICIENT_PRIVILEGES)
        return false;
    uint32_t refused = block_words(accessor);
    do
        tag->progress.setbacks++;
    while (method_of(tag) != WRITES && block_words(accessor) == refused);
    return true;
}

gen2_epc_image gen2_accessor_epc_after(const gen2_accessor *accessor, uint32_t words)
{
    const gen2_access *access = &accessor->tag.access;
    gen2_epc_image epc = accessor->tag.epc;
    if (access->operation == GEN2_UNTRACEABLE && words)
        epc.length = access->epc_words;
    for (uint32_t i = 0; i < words && writes_epc(access); i++) {
        uint32_t address = access->word_offset + i;
        if (address == GEN2_PC_WORD)
            epc.length = gen2_access_word(access, i) >> GEN2_PC_LENGTH_SHIFT;
        else
            epc.words[address - GEN2_EPC_WORD] = gen2_access_word(access, i);
    }
    return epc;
}

void gen2_epc_image_bits(const gen2_epc_image *image, gen2_bits *bits)
{
    bits->length = 0;
    for (unsigned i = 0; i < image->length && i < image->known; i++)
        gen2_bits_append(bits, image->words[i], WORD);
}

/* Adds the text to the reason, unless it would be cut. */
static void extend(gen2_outcome *outcome, const char *text)
{
    size_t used = strlen(outcome->reason), length = strlen(text);
    if (used + length < sizeof outcome->reason)
        memcpy(outcome->reason + used, text, length + 1);
}

static void extend_with_epc(gen2_outcome *outcome, const char *lead, const gen2_epc_image *epc)
{
    char hex[GEN2_EPC_WORDS * 4 + 1], text[sizeof outcome->reason];
    gen2_bits bits;
    gen2_epc_image_bits(epc, &bits);
    gen2_bits_to_hex(&bits, hex);
    snprintf(text, sizeof text, "%s%s", lead, hex);
    extend(outcome, text);
}

static void account_for_write(const gen2_accessor *accessor, gen2_outcome *outcome)
{
    const gen2_access *access = &accessor->tag.access;
    uint32_t done = accessor->tag.progress.done, sent = accessor->tag.progress.sent;
    char text[sizeof outcome->reason];
    give_progress(accessor, outcome);
    if (!sent) {
        extend(outcome, access->words > 1 ? "; nothing was written" : "");
        return;
    }
    snprintf(text, sizeof text, ", after %u of %u words were written", done, access->words);
    extend(outcome, text);
    gen2_epc_image epc = gen2_accessor_epc_after(accessor, done);
    gen2_epc_image other = gen2_accessor_epc_after(accessor, sent);
    for (uint32_t i = 0; i < done; i++)
        gen2_bits_append(&outcome->data, gen2_access_word(access, i), WORD);
    if (writes_epc(access))
        give_epc(accessor, done, outcome);
    if (sent == done + 1)
        snprintf(text, sizeof text, "; word %u is old or new", access->word_offset + done);
    else
        snprintf(text, sizeof text, "; words %u to %u are old or new", access->word_offset + done,
                 access->word_offset + sent - 1);
    extend(outcome, sent > done ? text : "");
    if (writes_epc(access))
        extend_with_epc(outcome, "; its EPC is now ", &epc);
    if (epc.length != other.length || memcmp(epc.words, other.words, sizeof epc.words) != 0)
        extend_with_epc(outcome, " or ", &other);
}

void gen2_accessor_account(const gen2_accessor *accessor, bool vanished, gen2_outcome *outcome)
{
    const gen2_access_tag *tag = &accessor->tag;
    const gen2_operation_kind *kind = gen2_operation_kind_of(&tag->access);
    outcome->operation = kind->name;
    outcome->index = (uint8_t)tag->index;
    outcome->data.length = 0;
    outcome->data_kind = GEN2_DATA_MEMORY;
    outcome->unconfirmed = (uint16_t)(kind->changes ? tag->progress.sent - tag->progress.done : 0);
    if (gen2_access_writes(&tag->access)) {
        account_for_write(accessor, outcome);
    } else if (tag->access.operation == GEN2_READ) {
        outcome->data = tag->progress.data;
        outcome->word_offset =
            tag->access.word_offset + tag->progress.done - outcome->data.length / WORD;
    } else if (outcome->unconfirmed && tag->access.operation == GEN2_KILL && vanished) {
        gen2_outcome_fail(outcome, GEN2_STEP_DONE, GEN2_CAUSE_NO_REPLY,
                          "no reply to Kill was heard, but the tag answers no more: it is dead, "
                          "unless it has left the field");
    } else if (outcome->unconfirmed && !tag->ignored) {
        extend(outcome, "; the command may have taken effect");
    }
}
