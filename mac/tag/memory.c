/* What a tag's memory shows to a reader. */
#include "mac/tag/memory.h"
#include "phy/crc.h"

enum {
    WORD = 16,
    DEFAULT_USER_WORDS = GEN2_MAX_USER_WORDS < 32 ? GEN2_MAX_USER_WORDS : 32,
    PASSWORD_WORDS = 2,
    UMI_SOURCE = 0x1F00, /* bits 03h to 07h of user memory */
    TID_CLASS_E0 = 0xE0,
    TID_CLASS_E2 = 0xE2,
    TID_SECURITY = 0x0040, /* bit 09h */
    FILE_TYPE = 0x00,      /* of File_0 */
    LONGEST_READ = 256,    /* words that a frame has room for */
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

gen2_lock_state gen2_tag_memory_lock_state(const gen2_tag_memory *memory, gen2_lock_target target)
{
    return (gen2_lock_state)(memory->locks >> 2 * (GEN2_LOCK_USER - target) & 3);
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

/* Clause 6.3.2.12.3.10. */
void gen2_tag_memory_set_suite(gen2_tag_memory *memory, const gen2_tag_suite *suite)
{
    memory->suite = suite;
    if (gen2_tag_memory_has_cipher(memory) && memory->tid[0] >> 8 == TID_CLASS_E2)
        memory->tid[0] |= TID_SECURITY;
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

unsigned gen2_tag_view_bank_words(gen2_tag_view view, gen2_bank bank)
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

/* Clause 6.3.1.6.4: a tag with a cipher needs XPC_W1 for its C flag, if its EPC leaves room. */
static unsigned xpc_words(gen2_tag_view view)
{
    const gen2_tag_memory *memory = view.memory;
    if (sees_nothing(view))
        return 0;
    if (memory->xpc_words)
        return memory->xpc_words;
    return gen2_tag_memory_has_cipher(memory) && stored_epc_words(memory) < GEN2_MAX_EPC_WORDS;
}

static uint16_t xpc_w1(gen2_tag_view view)
{
    if (!xpc_words(view))
        return 0;
    unsigned stored = view.memory->xpc[0] & ~(GEN2_XPC_XEB | GEN2_XPC_C | GEN2_XPC_SLI);
    bool extended = xpc_words(view) == 2 && view.memory->xpc[1];
    return (uint16_t)(stored | view.indicators | (extended ? GEN2_XPC_XEB : 0));
}

/* Clause 6.3.2.1.2.2. UMI is the same whether or not user memory is hidden. */
static uint16_t stored_pc(gen2_tag_view view)
{
    if (sees_nothing(view))
        return 0;
    const gen2_tag_memory *memory = view.memory;
    bool umi = memory->user_words && (memory->user[0] & UMI_SOURCE);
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

bool gen2_tag_view_is_xpc(gen2_tag_view view, gen2_bank bank, uint32_t address)
{
    return bank == GEN2_BANK_EPC && address >= GEN2_XPC_AT &&
           address < GEN2_XPC_AT + xpc_words(view);
}

bool gen2_tag_view_word(gen2_tag_view view, gen2_bank bank, uint32_t address, uint16_t *word)
{
    const gen2_tag_memory *memory = view.memory;
    if (gen2_tag_view_is_xpc(view, bank, address))
        *word = address == GEN2_XPC_AT ? xpc_w1(view) : memory->xpc[1];
    else if (address >= gen2_tag_view_bank_words(view, bank))
        return false;
    else if (bank == GEN2_BANK_RESERVED)
        *word = memory->passwords[address];
    else if (bank == GEN2_BANK_TID)
        *word = memory->tid[address];
    else if (bank == GEN2_BANK_USER)
        *word = address < GEN2_MAX_USER_WORDS ? memory->user[address]
                                              : memory->more_user[address - GEN2_MAX_USER_WORDS];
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

/* Clause 6.3.2.12.1.1. */
bool gen2_tag_view_matches(gen2_tag_view view, const gen2_command *select)
{
    const gen2_bits *mask = &select->payload;
    if (select->bank == GEN2_BANK_RESERVED) /* here it means the file type */
        return gen2_tag_view_bank_words(view, GEN2_BANK_USER) &&
               gen2_bits_get(mask, 0, 8) == FILE_TYPE;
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

bool gen2_tag_view_is_locked(gen2_tag_view view, gen2_bank bank, uint32_t address)
{
    /* Lock's targets are the two passwords, then the other banks in their order. */
    unsigned target = bank == GEN2_BANK_RESERVED ? address / PASSWORD_WORDS : bank + 1U;
    gen2_lock_state state = gen2_tag_memory_lock_state(view.memory, (gen2_lock_target)target);
    return state == GEN2_PERMANENTLY_LOCKED || (state == GEN2_LOCKED && !view.secured);
}

/* What a Read of zero words gets; 1 where nothing is left, so that it overruns. */
static unsigned words_to_end(gen2_tag_view view, gen2_bank bank, uint32_t address)
{
    unsigned end = gen2_tag_view_bank_words(view, bank);
    if (bank == GEN2_BANK_EPC && address < GEN2_EPC_AT + epc_length(view))
        end = GEN2_EPC_AT + epc_length(view);
    else if (gen2_tag_view_is_xpc(view, bank, address))
        end = GEN2_XPC_AT + xpc_words(view);
    return address < end ? end - address : 1;
}

/* Clause 6.3.2.12.3.2. */
gen2_tag_error gen2_tag_view_read(gen2_tag_view view, const gen2_command *read, gen2_bits *words)
{
    gen2_bank bank = (gen2_bank)read->bank;
    unsigned count = read->count ? read->count : words_to_end(view, bank, read->pointer);
    words->length = 0;
    if (count > LONGEST_READ)
        return GEN2_TAG_NOT_SUPPORTED;
    for (unsigned i = 0; i < count; i++) {
        uint16_t word;
        if (!gen2_tag_view_word(view, bank, read->pointer + i, &word))
            return GEN2_TAG_MEMORY_OVERRUN;
        if (bank == GEN2_BANK_RESERVED && gen2_tag_view_is_locked(view, bank, read->pointer + i))
            return GEN2_TAG_MEMORY_LOCKED;
        gen2_bits_append(words, word, WORD);
    }
    return GEN2_TAG_NO_ERROR;
}
