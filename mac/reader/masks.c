#include "mac/reader/masks.h"

#include "mac/codec/epc.h"
#include "util/error.h"
#include "util/values.h"
#include <string.h>
#include <strings.h>

enum {
    LENGTH_BIT = 16,
    LENGTH_WIDTH = 5,
    EPC_BIT = 32,
    MAX_MASK_BITS = 255,
    KEEP_ONLY_MATCHING = 0,
    DROP_OTHERS = 2,
    LAST_ACTION = 7,
};

static gen2_filter *add_filter(gen2_filters *filters, uint32_t bit_offset)
{
    gen2_filter *filter = &filters->items[filters->count];
    *filter = (gen2_filter){.bank = GEN2_BANK_EPC,
                            .bit_offset = bit_offset,
                            .action = filters->count++ ? DROP_OTHERS : KEEP_ONLY_MATCHING};
    return filter;
}

static gen2_status too_many(gen2_error *error)
{
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "at most %d masks fit, and an EPC takes up to three",
                     GEN2_MAX_FILTERS);
}

/* The length too, or a longer EPC that starts alike would match. */
void gen2_filters_add_epc_start(gen2_filters *filters, unsigned words, const gen2_bits *start)
{
    gen2_bits_append(&add_filter(filters, LENGTH_BIT)->mask, words, LENGTH_WIDTH);
    for (size_t done = 0; done < start->length; done += MAX_MASK_BITS) {
        size_t left = start->length - done;
        gen2_bits_append_range(&add_filter(filters, EPC_BIT + (uint32_t)done)->mask, start, done,
                               left < MAX_MASK_BITS ? left : MAX_MASK_BITS);
    }
}

void gen2_filters_add_tid(gen2_filters *filters, const gen2_bits *tid)
{
    gen2_filter *filter = add_filter(filters, 0);
    filter->bank = GEN2_BANK_TID;
    filter->mask = *tid;
}

gen2_status gen2_filters_add_epc(gen2_filters *filters, const gen2_bits *epc, gen2_error *error)
{
    if (epc->length % 16)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "an EPC needs whole words of 4 hex digits; a mask takes a prefix");
    if (filters->count + 1 + (epc->length + MAX_MASK_BITS - 1) / MAX_MASK_BITS > GEN2_MAX_FILTERS)
        return too_many(error);
    gen2_filters_add_epc_start(filters, epc->length / 16U, epc);
    return GEN2_OK;
}

static bool parse_number(const char *text, uint64_t most, uint64_t *number)
{
    return gen2_parse_count(text, 0, number) && *number <= most;
}

/* Cuts the text at the mark, and returns what followed; NULL if the mark is absent. */
static char *cut(char *text, char mark)
{
    char *at = strchr(text, mark);
    if (at)
        *at++ = '\0';
    return at;
}

/* Hex may have colons of its own, but after a bank the first part is always BIT. */
static const char *parse_place(char **text, gen2_filter *filter)
{
    gen2_bits digits;
    if (!strchr(*text, ':') || gen2_parse_hex(*text, &digits, NULL) == GEN2_OK)
        return NULL;
    char *rest = cut(*text, ':');
    int bank;
    if (!gen2_parse_choice(*text, "epc|tid|user", &bank))
        return "the bank is epc, tid or user";
    filter->bank = (gen2_bank)(GEN2_BANK_EPC + bank);
    uint64_t offset = filter->bank == GEN2_BANK_EPC ? EPC_BIT : 0;
    char *hex = cut(rest, ':');
    if (hex && !parse_number(rest, UINT32_MAX, &offset))
        return "BIT is a bit address in the bank; give it before hex that has colons";
    filter->bit_offset = (uint32_t)offset;
    *text = hex ? hex : rest;
    return NULL;
}

static const char *parse_mask(char *text, gen2_filter *filter)
{
    char *action = cut(text, '@'), *length = cut(text, '/');
    const char *fault = parse_place(&text, filter);
    if (fault)
        return fault;
    gen2_bits digits;
    if (gen2_parse_hex(text, &digits, NULL) || !digits.length)
        return "HEX is the hex digits to match";
    uint64_t bits = digits.length, number = filter->action;
    if (length && !parse_number(length, digits.length, &bits))
        return "BITS is how many bits of HEX to use";
    if (bits > MAX_MASK_BITS)
        return "a mask has at most 255 bits";
    if (action && !parse_number(action, LAST_ACTION, &number))
        return "ACTION is the Select action, 0 to 7";
    filter->action = (uint8_t)number;
    gen2_bits_append_range(&filter->mask, &digits, 0, bits);
    return NULL;
}

gen2_status gen2_filters_add_mask(gen2_filters *filters, const char *text, gen2_error *error)
{
    if (filters->count == GEN2_MAX_FILTERS)
        return too_many(error);
    gen2_filter *filter = add_filter(filters, EPC_BIT);
    char copy[256];
    const char *fault = "it is too long";
    gen2_error cause;
    bool fits = gen2_trim(text, copy, sizeof copy);
    if (fits && !strncasecmp(copy, "urn:", strlen("urn:"))) {
        if (gen2_epc_parse(copy, &filter->mask, &cause))
            return GEN2_FAIL(error, GEN2_ERR_INPUT, "mask %s %s", text, cause.message);
        fault = filter->mask.length > MAX_MASK_BITS ? "a mask has at most 255 bits" : NULL;
    } else if (fits) {
        fault = parse_mask(copy, filter);
    }
    if (fault)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "mask %s: %s; the form is " GEN2_MASK_FORM, text,
                         fault);
    return GEN2_OK;
}

/* Sets of possibilities for whether a tag's flag is asserted. */
enum {
    MAY_BE_TRUE = 1,
    MAY_BE_FALSE = 2,
    EITHER = MAY_BE_TRUE | MAY_BE_FALSE,
};

gen2_mask_match gen2_filter_match(const gen2_filter *filter, const gen2_bits *epc)
{
    if (filter->bank != GEN2_BANK_EPC)
        return GEN2_MASK_UNKNOWN;
    gen2_mask_match match = GEN2_MASK_MATCHES;
    for (size_t i = 0; i < filter->mask.length; i++) {
        uint64_t at = filter->bit_offset + (uint64_t)i;
        uint32_t bit = gen2_bits_get(&filter->mask, i, 1);
        if (at >= LENGTH_BIT && at < LENGTH_BIT + LENGTH_WIDTH) {
            if (bit != (epc->length / 16U >> (LENGTH_BIT + LENGTH_WIDTH - 1 - at) & 1))
                return GEN2_MASK_DIFFERS;
        } else if (at < EPC_BIT || at - EPC_BIT >= epc->length) {
            match = GEN2_MASK_UNKNOWN;
        } else if (bit != gen2_bits_get(epc, at - EPC_BIT, 1)) {
            return GEN2_MASK_DIFFERS;
        }
    }
    return match;
}

/* Table 6.30. */
bool gen2_filters_rule_out_given(const gen2_filter *filters, size_t count, const gen2_bits *epc,
                                 const gen2_mask_match *read)
{
    enum {
        ASSERT,
        DEASSERT,
        KEEP,
        NEGATE
    };
    static const struct {
        uint8_t matching, others;
    } ACTIONS[LAST_ACTION + 1] = {{ASSERT, DEASSERT}, {ASSERT, KEEP},     {KEEP, DEASSERT},
                                  {NEGATE, KEEP},     {DEASSERT, ASSERT}, {DEASSERT, KEEP},
                                  {KEEP, ASSERT},     {KEEP, NEGATE}};
    unsigned flag = EITHER;
    for (size_t i = 0; i < count; i++) {
        const unsigned after[] = {[ASSERT] = MAY_BE_TRUE,
                                  [DEASSERT] = MAY_BE_FALSE,
                                  [KEEP] = flag,
                                  [NEGATE] = flag == EITHER ? EITHER : flag ^ EITHER};
        gen2_mask_match match = read[i] ? read[i] : gen2_filter_match(&filters[i], epc);
        flag = (match != GEN2_MASK_DIFFERS ? after[ACTIONS[filters[i].action].matching] : 0) |
               (match != GEN2_MASK_MATCHES ? after[ACTIONS[filters[i].action].others] : 0);
    }
    return flag == MAY_BE_FALSE;
}

bool gen2_filters_rule_out(const gen2_filter *filters, size_t count, const gen2_bits *epc)
{
    static const gen2_mask_match nothing_read[GEN2_MAX_FILTERS];
    return gen2_filters_rule_out_given(filters, count, epc, nothing_read);
}
