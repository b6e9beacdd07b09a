/* The commands that change a tag's memory, and the locks that stop them. */
#include "mac/tag/memory.h"

enum {
    WORD = 16,
    PC_BELOW_LENGTH = (1 << GEN2_PC_LENGTH_SHIFT) - 1,
    PERMANENT = GEN2_PERMANENTLY_UNLOCKED,
    LOCK_BITS = 10,
    LOCKS_OF_USER = 0x003,
    LOCKS_OF_TID = 0x00C,
    SMALLEST_BLOCK_WORDS = 4,
};

static unsigned block_words(const gen2_tag_memory *memory)
{
    unsigned words =
        memory->chip.permalock_words ? memory->chip.permalock_words : SMALLEST_BLOCK_WORDS;
    while (words * GEN2_MAX_PERMALOCK_BLOCKS < memory->user_words)
        words *= 2;
    return words;
}

static unsigned block_count(const gen2_tag_memory *memory)
{
    return (memory->user_words + block_words(memory) - 1) / block_words(memory);
}

static uint16_t bit_of_block(unsigned block)
{
    return (uint16_t)(0x8000U >> block % WORD);
}

static gen2_tag_error write_user(gen2_tag_memory *memory, uint32_t address, uint16_t word)
{
    unsigned block = address / block_words(memory);
    if (memory->permalocks[block / WORD] & bit_of_block(block))
        return GEN2_TAG_MEMORY_LOCKED;
    if (address < GEN2_MAX_USER_WORDS)
        memory->user[address] = word;
    else if (memory->more_user)
        memory->more_user[address - GEN2_MAX_USER_WORDS] = word;
    return GEN2_TAG_NO_ERROR;
}

/* Clauses 6.3.2.12.3.3 and, for the PC, 6.3.2.1.2.2. */
static gen2_tag_error write_word(gen2_tag_memory *memory, bool secured, gen2_bank bank,
                                 uint32_t address, uint16_t word)
{
    gen2_tag_view view = {.memory = memory, .secured = secured};
    if (gen2_tag_view_is_xpc(view, bank, address))
        return GEN2_TAG_NOT_SUPPORTED;
    if (address >= gen2_tag_view_bank_words(view, bank))
        return GEN2_TAG_MEMORY_OVERRUN;
    if (gen2_tag_view_is_locked(view, bank, address))
        return GEN2_TAG_MEMORY_LOCKED;

    if (bank == GEN2_BANK_USER)
        return write_user(memory, address, word);
    if (bank == GEN2_BANK_RESERVED)
        memory->passwords[address] = word;
    else if (bank == GEN2_BANK_TID)
        memory->tid[address] = word;
    else if (address >= GEN2_EPC_AT)
        memory->epc[address - GEN2_EPC_AT] = word;
    else if (address != GEN2_PC_AT)
        return GEN2_TAG_NOT_SUPPORTED;
    else if (word >> GEN2_PC_LENGTH_SHIFT > gen2_tag_memory_longest_epc(memory))
        return GEN2_TAG_MEMORY_OVERRUN;
    else if (word >> GEN2_PC_LENGTH_SHIFT > gen2_tag_view_bank_words(view, bank) - GEN2_EPC_AT)
        return GEN2_TAG_INSUFFICIENT_PRIVILEGES; /* a longer EPC would show hidden words */
    else
        memory->pc = word & ~(GEN2_PC_UMI | GEN2_PC_XI);
    return GEN2_TAG_NO_ERROR;
}

static bool takes_block(const gen2_chip *chip, uint32_t address, size_t count)
{
    return !chip->longest_block_write ||
           (count <= chip->longest_block_write && !(count == 2 && address % 2));
}

/* Clauses 6.3.2.12.3.7 and 6.3.2.12.3.8. */
static gen2_tag_error write_block(gen2_tag_memory *memory, bool secured,
                                  const gen2_command *command)
{
    bool erase = command->type == GEN2_FRAME_BLOCK_ERASE;
    size_t count = erase ? command->count : command->payload.length / WORD;
    if (!erase && !takes_block(&memory->chip, command->pointer, count))
        return GEN2_TAG_NOT_SUPPORTED;
    gen2_tag_error error = GEN2_TAG_NO_ERROR;
    for (size_t i = 0; i < count && error == GEN2_TAG_NO_ERROR; i++)
        error = write_word(memory, secured, (gen2_bank)command->bank, command->pointer + i,
                           erase ? 0 : (uint16_t)gen2_bits_get(&command->payload, i * WORD, WORD));
    return error;
}

/* Clause 6.3.2.12.3.5. */
static gen2_tag_error lock(gen2_tag_memory *memory, const gen2_command *command)
{
    unsigned locks = (memory->locks & ~command->mask) | (command->action & command->mask);
    unsigned absent =
        (memory->tid_words ? 0 : LOCKS_OF_TID) | (memory->user_words ? 0 : LOCKS_OF_USER);
    bool everything = (command->mask << LOCK_BITS | command->action) == GEN2_LOCK_EVERYTHING;
    if (memory->chip.locks_only_everything && !everything)
        return GEN2_TAG_NOT_SUPPORTED;
    if (!memory->chip.locks_only_everything && (command->mask & absent))
        return GEN2_TAG_MEMORY_OVERRUN;
    for (unsigned shift = 0; shift < LOCK_BITS; shift += 2)
        if ((memory->locks >> shift & PERMANENT) && ((memory->locks ^ locks) >> shift & 3))
            return GEN2_TAG_MEMORY_LOCKED;
    memory->locks = (uint16_t)locks;
    return GEN2_TAG_NO_ERROR;
}

/* Clause 6.3.2.12.3.9. Pointer and range count blocks in sixteens. */
static gen2_tag_error check_blocks(const gen2_tag_memory *memory, const gen2_command *command)
{
    if (command->rfu || command->bank != GEN2_BANK_USER || !command->count ||
        memory->chip.lacks_block_permalock)
        return GEN2_TAG_NOT_SUPPORTED;
    return command->pointer < (block_count(memory) + WORD - 1) / WORD ? GEN2_TAG_NO_ERROR
                                                                      : GEN2_TAG_MEMORY_OVERRUN;
}

gen2_tag_error gen2_tag_memory_permalocks(const gen2_tag_memory *memory,
                                          const gen2_command *command, gen2_bits *bits)
{
    gen2_tag_error error = check_blocks(memory, command);
    bits->length = 0;
    for (uint32_t i = 0; i < command->count && error == GEN2_TAG_NO_ERROR; i++) {
        uint32_t at = command->pointer + i;
        gen2_bits_append(bits, at < GEN2_MAX_PERMALOCK_BLOCKS / WORD ? memory->permalocks[at] : 0,
                         WORD);
    }
    return error;
}

static gen2_tag_error permalock(gen2_tag_memory *memory, const gen2_command *command)
{
    gen2_tag_error error = check_blocks(memory, command);
    for (unsigned i = 0; i < command->payload.length && error == GEN2_TAG_NO_ERROR; i++) {
        unsigned block = command->pointer * WORD + i;
        if (!gen2_bits_get(&command->payload, i, 1))
            continue;
        if (block >= block_count(memory))
            return GEN2_TAG_MEMORY_OVERRUN;
        memory->permalocks[block / WORD] |= bit_of_block(block);
    }
    return error;
}

/* Clause 6.3.2.12.3.16. */
static gen2_tag_error make_untraceable(gen2_tag_memory *memory, const gen2_command *command)
{
    if (command->rfu || command->hide_tid > GEN2_TID_HIDDEN || command->range > GEN2_RANGE_REDUCED)
        return GEN2_TAG_NOT_SUPPORTED;
    if (command->new_length > gen2_tag_memory_longest_epc(memory))
        return GEN2_TAG_MEMORY_OVERRUN;
    memory->pc =
        (uint16_t)(command->new_length << GEN2_PC_LENGTH_SHIFT | (memory->pc & PC_BELOW_LENGTH));
    if (memory->xpc_words)
        memory->xpc[0] = (memory->xpc[0] & ~GEN2_XPC_U) | (command->u ? GEN2_XPC_U : 0);
    memory->hide_epc = command->hide_epc;
    memory->hide_tid = (uint8_t)command->hide_tid;
    memory->hide_user = command->hide_user;
    if (command->range != GEN2_RANGE_TOGGLED)
        memory->reduced_range = command->range == GEN2_RANGE_REDUCED;
    return GEN2_TAG_NO_ERROR;
}

gen2_tag_error gen2_tag_memory_change(gen2_tag_memory *memory, bool secured,
                                      const gen2_command *command, uint16_t cover)
{
    switch (command->type) {
    case GEN2_FRAME_WRITE:
        return write_word(memory, secured, (gen2_bank)command->bank, command->pointer,
                          (uint16_t)(command->word ^ cover));
    case GEN2_FRAME_BLOCK_WRITE:
    case GEN2_FRAME_BLOCK_ERASE:
        return write_block(memory, secured, command);
    case GEN2_FRAME_LOCK:
        return secured ? lock(memory, command) : GEN2_TAG_INSUFFICIENT_PRIVILEGES;
    case GEN2_FRAME_BLOCK_PERMALOCK:
        return secured ? permalock(memory, command) : GEN2_TAG_INSUFFICIENT_PRIVILEGES;
    case GEN2_FRAME_UNTRACEABLE:
        return secured ? make_untraceable(memory, command) : GEN2_TAG_INSUFFICIENT_PRIVILEGES;
    default:
        return GEN2_TAG_NOT_SUPPORTED;
    }
}
