#include "mac/tag/memory.h"
#include "phy/crc.h"

enum {
    WORD = 16,
    DEFAULT_USER_WORDS = GEN2_MAX_USER_WORDS < 32 ? GEN2_MAX_USER_WORDS : 32,
    PASSWORD_WORDS = 2,
    PC_BELOW_LENGTH = (1 << GEN2_PC_LENGTH_SHIFT) - 1,
    UMI_SOURCE = 0x1F00, /* bits 03h to 07h of user memory */
    TID_CLASS_E0 = 0xE0,
    FILE_TYPE = 0x00, /* of File_0 */
    PERMANENT = GEN2_PERMANENTLY_UNLOCKED,
};

static unsigned stored_epc_words(const gen2_tag_memory *memory)
{
    return memory->pc >> GEN2_PC_LENGTH_SHIFT;
}

unsigned gen2_tag_memory_longest_epc(const gen2_tag_memory *memory)
{
    /* On the air, L counts the XPC words too. */
    unsigned limit = GEN2_MAX_EPC_WORDS - (memory->xpc_words ? 2 : 0);
    return memory->epc_words < limit ? memory->epc_words : limit;
}

static unsigned pair_of(unsigned lock_bits, gen2_lock_target target)
{
    return lock_bits >> 2 * (GEN2_LOCK_USER - target) & 3;
}

gen2_lock_state gen2_tag_memory_lock_state(const gen2_tag_memory *memory, gen2_lock_target target)
{
    return (gen2_lock_state)pair_of(memory->locks, target);
}

void gen2_tag_memory_set_lock(gen2_tag_memory *memory, gen2_lock_target target,
                              gen2_lock_state state)
{
    unsigned shift = 2 * (GEN2_LOCK_USER - target);
    memory->locks = (uint16_t)((memory->locks & ~(3U << shift)) | state << shift);
}

void gen2_tag_memory_init(gen2_tag_memory *memory, const gen2_bits *epc, uint64_t serial)
{
    unsigned words = epc->length / WORD;
    if (words > GEN2_MAX_EPC_WORDS)
        words = GEN2_MAX_EPC_WORDS;
    *memory = (gen2_tag_memory){
        .pc = (uint16_t)(words << GEN2_PC_LENGTH_SHIFT),
        /* Class E2h with an extended TID, no maker or model, and a 48-bit serial number. */
        .tid = {0xE280, 0x0000, 0x2000, (uint16_t)(serial >> 32), (uint16_t)(serial >> 16),
                (uint16_t)serial},
        .epc_words = GEN2_MAX_EPC_WORDS,
        .tid_words = 6,
        .user_words = DEFAULT_USER_WORDS,
    };
    for (size_t i = 0; i < words; i++)
        memory->epc[i] = (uint16_t)gen2_bits_get(epc, i * WORD, WORD);
    gen2_tag_memory_set_lock(memory, GEN2_LOCK_TID, GEN2_PERMANENTLY_LOCKED);
}

void gen2_tag_memory_make_private(gen2_tag_memory *memory)
{
    memory->is_private = true;
}

static bool sees_nothing(gen2_tag_view view)
{
    return view.memory->is_private && !view.secured;
}

static unsigned epc_length(gen2_tag_view view)
{
    return sees_nothing(view) ? 0 : stored_epc_words(view.memory);
}

static unsigned visible_tid_words(const gen2_tag_memory *memory)
{
    if (memory->hide_tid == GEN2_TID_HIDDEN)
        return 0;
    unsigned before_serial = memory->tid[0] >> 8 == TID_CLASS_E0 ? 1 : 2;
    bool cut = memory->hide_tid == GEN2_TID_SERIAL_HIDDEN && before_serial < memory->tid_words;
    return cut ? before_serial : memory->tid_words;
}

/* The XPC words lie apart, and are not counted. */
static unsigned bank_words(gen2_tag_view view, gen2_bank bank)
{
    const gen2_tag_memory *memory = view.memory;
    if (sees_nothing(view))
        return bank == GEN2_BANK_EPC ? GEN2_EPC_AT : 0;
    switch (bank) {
    case GEN2_BANK_RESERVED:
        return 2 * PASSWORD_WORDS;
    case GEN2_BANK_EPC:
        return GEN2_EPC_AT +
               (memory->hide_epc && !view.secured ? stored_epc_words(memory) : memory->epc_words);
    case GEN2_BANK_TID:
        return view.secured ? memory->tid_words : visible_tid_words(memory);
    default:
        return memory->hide_user && !view.secured ? 0 : memory->user_words;
    }
}

static unsigned xpc_words(gen2_tag_view view)
{
    return sees_nothing(view) ? 0 : view.memory->xpc_words;
}

static uint16_t xpc_w1(gen2_tag_view view)
{
    if (!xpc_words(view))
        return 0;
    unsigned stored = view.memory->xpc[0] & ~(GEN2_XPC_XEB | GEN2_XPC_C | GEN2_XPC_SLI);
    bool extended = xpc_words(view) == 2 && view.memory->xpc[1];
    return (uint16_t)(stored | view.indicators | (extended ? GEN2_XPC_XEB : 0));
}

static uint16_t stored_pc(gen2_tag_view view)
{
    if (sees_nothing(view))
        return 0;
    const gen2_tag_memory *memory = view.memory;
    bool umi = bank_words(view, GEN2_BANK_USER) && (memory->user[0] & UMI_SOURCE);
    bool xi = xpc_w1(view) & (memory->pc & GEN2_PC_T ? 0xFFFF : 0xFF00);
    return (uint16_t)(memory->pc | (umi ? GEN2_PC_UMI : 0) | (xi ? GEN2_PC_XI : 0));
}

static void append_epc(gen2_tag_view view, gen2_bits *bits)
{
    for (unsigned i = 0; i < epc_length(view); i++)
        gen2_bits_append(bits, view.memory->epc[i], WORD);
}

static uint16_t stored_crc(gen2_tag_view view)
{
    gen2_bits covered;
    covered.length = 0;
    gen2_bits_append(&covered, stored_pc(view) & ~(GEN2_PC_UMI | GEN2_PC_XI), WORD);
    append_epc(view, &covered);
    return gen2_crc16(&covered, covered.length);
}

void gen2_tag_memory_epc(const gen2_tag_memory *memory, gen2_bits *epc)
{
    epc->length = 0;
    append_epc((gen2_tag_view){.memory = memory}, epc);
}

void gen2_tag_view_identify(gen2_tag_view view, gen2_reply *reply)
{
    unsigned pc = stored_pc(view), xpc = xpc_w1(view);
    if (pc & GEN2_PC_XI) {
        reply->xpc_words = xpc & GEN2_XPC_XEB ? 2 : 1;
        reply->xpc[0] = (uint16_t)xpc;
        reply->xpc[1] = view.memory->xpc[1];
        pc += (unsigned)reply->xpc_words << GEN2_PC_LENGTH_SHIFT;
    } else if (xpc_words(view) && !(pc & GEN2_PC_T)) {
        pc = (pc & 0xFF00) | (xpc & 0x00FF);
    }
    reply->pc = (uint16_t)pc;
    append_epc(view, &reply->data);
}

static bool is_xpc(gen2_tag_view view, gen2_bank bank, uint32_t address)
{
    return bank == GEN2_BANK_EPC && address >= GEN2_XPC_AT &&
           address < GEN2_XPC_AT + xpc_words(view);
}

bool gen2_tag_view_word(gen2_tag_view view, gen2_bank bank, uint32_t address, uint16_t *word)
{
    const gen2_tag_memory *memory = view.memory;
    if (is_xpc(view, bank, address))
        *word = address == GEN2_XPC_AT ? xpc_w1(view) : memory->xpc[1];
    else if (address >= bank_words(view, bank))
        return false;
    else if (bank == GEN2_BANK_RESERVED)
        *word = memory->passwords[address];
    else if (bank == GEN2_BANK_TID)
        *word = memory->tid[address];
    else if (bank == GEN2_BANK_USER)
        *word = memory->user[address];
    else if (address >= GEN2_EPC_AT)
        *word = memory->epc[address - GEN2_EPC_AT];
    else
        *word = address == GEN2_PC_AT ? stored_pc(view) : stored_crc(view);
    return true;
}

static bool mask_ends_in_epc(gen2_tag_view view, const gen2_command *select)
{
    unsigned length = select->payload.length;
    uint32_t last_word = (select->pointer + (length ? length - 1 : 0)) / WORD;
    return last_word >= GEN2_EPC_AT && last_word < GEN2_EPC_AT + epc_length(view);
}

bool gen2_tag_view_matches(gen2_tag_view view, const gen2_command *select)
{
    const gen2_bits *mask = &select->payload;
    if (select->bank == GEN2_BANK_RESERVED) /* here it means the file type */
        return bank_words(view, GEN2_BANK_USER) && gen2_bits_get(mask, 0, 8) == FILE_TYPE;
    if (select->truncate && !mask_ends_in_epc(view, select))
        return false;
    unsigned done = 0;
    do { /* once even for an empty mask, whose address must exist */
        uint32_t at = select->pointer + done;
        uint16_t word;
        if (!gen2_tag_view_word(view, (gen2_bank)select->bank, at / WORD, &word))
            return false;
        unsigned left_in_word = WORD - at % WORD;
        unsigned width = mask->length - done < left_in_word ? mask->length - done : left_in_word;
        if ((word >> (left_in_word - width) & ((1U << width) - 1)) !=
            gen2_bits_get(mask, done, width))
            return false;
        done += width;
    } while (done < mask->length);
    return true;
}

static bool is_locked(gen2_tag_view view, gen2_bank bank, uint32_t address)
{
    /* Lock's targets are the two passwords, then the other banks in their order. */
    unsigned target = bank == GEN2_BANK_RESERVED ? address / PASSWORD_WORDS : bank + 1U;
    gen2_lock_state state = gen2_tag_memory_lock_state(view.memory, (gen2_lock_target)target);
    return state == GEN2_PERMANENTLY_LOCKED || (state == GEN2_LOCKED && !view.secured);
}

/* What a Read of zero words gets; 1 where nothing is left, so that it overruns. */
static unsigned words_to_end(gen2_tag_view view, gen2_bank bank, uint32_t address)
{
    unsigned end = bank_words(view, bank);
    if (bank == GEN2_BANK_EPC && address < GEN2_EPC_AT + epc_length(view))
        end = GEN2_EPC_AT + epc_length(view);
    else if (is_xpc(view, bank, address))
        end = GEN2_XPC_AT + xpc_words(view);
    return address < end ? end - address : 1;
}

gen2_tag_error gen2_tag_view_read(gen2_tag_view view, const gen2_command *read, gen2_bits *words)
{
    gen2_bank bank = (gen2_bank)read->bank;
    unsigned count = read->count ? read->count : words_to_end(view, bank, read->pointer);
    words->length = 0;
    for (unsigned i = 0; i < count; i++) {
        uint16_t word;
        if (!gen2_tag_view_word(view, bank, read->pointer + i, &word))
            return GEN2_TAG_MEMORY_OVERRUN;
        if (bank == GEN2_BANK_RESERVED && is_locked(view, bank, read->pointer + i))
            return GEN2_TAG_MEMORY_LOCKED;
        if (!gen2_bits_append(words, word, WORD))
            return GEN2_TAG_NOT_SUPPORTED;
    }
    return GEN2_TAG_NO_ERROR;
}

static gen2_tag_error write_word(gen2_tag_memory *memory, bool secured, gen2_bank bank,
                                 uint32_t address, uint16_t word)
{
    gen2_tag_view view = {.memory = memory, .secured = secured};
    if (is_xpc(view, bank, address))
        return GEN2_TAG_NOT_SUPPORTED;
    if (address >= bank_words(view, bank))
        return GEN2_TAG_MEMORY_OVERRUN;
    if (is_locked(view, bank, address))
        return GEN2_TAG_MEMORY_LOCKED;

    if (bank == GEN2_BANK_RESERVED)
        memory->passwords[address] = word;
    else if (bank == GEN2_BANK_TID)
        memory->tid[address] = word;
    else if (bank == GEN2_BANK_USER)
        memory->user[address] = word;
    else if (address >= GEN2_EPC_AT)
        memory->epc[address - GEN2_EPC_AT] = word;
    else if (address != GEN2_PC_AT ||
             word >> GEN2_PC_LENGTH_SHIFT > gen2_tag_memory_longest_epc(memory))
        return GEN2_TAG_NOT_SUPPORTED;
    else if (word >> GEN2_PC_LENGTH_SHIFT > bank_words(view, bank) - GEN2_EPC_AT)
        return GEN2_TAG_INSUFFICIENT_PRIVILEGES; /* a longer EPC would show hidden words */
    else
        memory->pc = word & ~(GEN2_PC_UMI | GEN2_PC_XI);
    return GEN2_TAG_NO_ERROR;
}

static gen2_tag_error write_block(gen2_tag_memory *memory, bool secured,
                                  const gen2_command *command)
{
    bool erase = command->type == GEN2_FRAME_BLOCK_ERASE;
    size_t count = erase ? command->count : command->payload.length / WORD;
    gen2_tag_error error = GEN2_TAG_NO_ERROR;
    for (size_t i = 0; i < count && error == GEN2_TAG_NO_ERROR; i++)
        error = write_word(memory, secured, (gen2_bank)command->bank, command->pointer + i,
                           erase ? 0 : (uint16_t)gen2_bits_get(&command->payload, i * WORD, WORD));
    return error;
}

static gen2_tag_error lock(gen2_tag_memory *memory, const gen2_command *command)
{
    unsigned locks = (memory->locks & ~command->mask) | (command->action & command->mask);
    if ((pair_of(command->mask, GEN2_LOCK_TID) && !memory->tid_words) ||
        (pair_of(command->mask, GEN2_LOCK_USER) && !memory->user_words))
        return GEN2_TAG_MEMORY_OVERRUN;
    for (gen2_lock_target target = GEN2_LOCK_KILL_PASSWORD; target <= GEN2_LOCK_USER; target++) {
        unsigned before = pair_of(memory->locks, target);
        if ((before & PERMANENT) && pair_of(locks, target) != before)
            return GEN2_TAG_MEMORY_LOCKED;
    }
    memory->locks = (uint16_t)locks;
    return GEN2_TAG_NO_ERROR;
}

static gen2_tag_error make_untraceable(gen2_tag_memory *memory, const gen2_command *command)
{
    if (command->rfu || command->hide_tid > GEN2_TID_HIDDEN ||
        command->range > GEN2_RANGE_REDUCED ||
        command->new_length > gen2_tag_memory_longest_epc(memory))
        return GEN2_TAG_NOT_SUPPORTED;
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
    case GEN2_FRAME_UNTRACEABLE:
        return secured ? make_untraceable(memory, command) : GEN2_TAG_INSUFFICIENT_PRIVILEGES;
    default:
        return GEN2_TAG_NOT_SUPPORTED;
    }
}
