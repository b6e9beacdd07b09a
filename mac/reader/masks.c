#include "mac/reader/masks.h"

#include "util/error.h"
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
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
    if (filters->count == GEN2_MAX_FILTERS)
        return NULL;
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

gen2_status gen2_filters_add_epc(gen2_filters *filters, const gen2_bits *epc, gen2_error *error)
{
    if (epc->length % 16)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "an EPC needs whole words of 4 hex digits; a mask takes a prefix");
    /* The length too, or a longer EPC that starts alike would match. */
    gen2_filter *filter = add_filter(filters, LENGTH_BIT);
    if (!filter)
        return too_many(error);
    gen2_bits_append(&filter->mask, epc->length / 16U, LENGTH_WIDTH);
    for (size_t done = 0; done < epc->length; done += MAX_MASK_BITS) {
        size_t left = epc->length - done;
        filter = add_filter(filters, EPC_BIT + (uint32_t)done);
        if (!filter)
            return too_many(error);
        gen2_bits_append_range(&filter->mask, epc, done,
                               left < MAX_MASK_BITS ? left : MAX_MASK_BITS);
    }
    return GEN2_OK;
}

static bool parse_number(const char *text, unsigned long most, unsigned long *number)
{
    char *end = NULL;
    *number = strtoul(text, &end, strncasecmp(text, "0x", 2) ? 10 : 16);
    return isdigit((unsigned char)*text) && !*end && *number <= most;
}

/* Cuts the text at the mark, and returns what followed; NULL if the mark is absent. */
static char *cut(char *text, char mark)
{
    char *at = strchr(text, mark);
    if (at)
        *at++ = '\0';
    return at;
}

static const char *parse_place(char **text, gen2_filter *filter)
{
    static const char *const BANKS[] = {
        [GEN2_BANK_EPC] = "epc", [GEN2_BANK_TID] = "tid", [GEN2_BANK_USER] = "user"};
    char *bank = *text, *rest = cut(bank, ':');
    if (!rest)
        return NULL;
    while (filter->bank <= GEN2_BANK_USER && strcasecmp(bank, BANKS[filter->bank]) != 0)
        filter->bank++;
    if (filter->bank > GEN2_BANK_USER)
        return "the bank is epc, tid or user";
    unsigned long offset = filter->bank == GEN2_BANK_EPC ? EPC_BIT : 0;
    char *hex = cut(rest, ':');
    if (hex && !parse_number(rest, UINT32_MAX, &offset))
        return "BIT is a bit address in the bank";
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
    if (!gen2_bits_from_hex(&digits, text) || !digits.length)
        return "HEX is the hex digits to match";
    unsigned long bits = digits.length, number = filter->action;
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
    gen2_filter *filter = add_filter(filters, EPC_BIT);
    if (!filter)
        return too_many(error);
    char copy[256];
    const char *fault = snprintf(copy, sizeof copy, "%s", text) < (int)sizeof copy
                            ? parse_mask(copy, filter)
                            : "it is too long";
    if (fault)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "mask %s: %s; the form is " GEN2_MASK_FORM, text,
                         fault);
    return GEN2_OK;
}

/* Sets of possibilities: for whether a tag matches, and for whether its flag is asserted. */
enum {
    MAY_BE_TRUE = 1,
    MAY_BE_FALSE = 2,
    EITHER = MAY_BE_TRUE | MAY_BE_FALSE,
};

static unsigned may_match(const gen2_filter *filter, const gen2_bits *epc)
{
    if (filter->bank != GEN2_BANK_EPC)
        return EITHER;
    unsigned possible = MAY_BE_TRUE;
    for (size_t i = 0; i < filter->mask.length; i++) {
        uint64_t at = filter->bit_offset + (uint64_t)i;
        uint32_t bit = gen2_bits_get(&filter->mask, i, 1);
        if (at >= LENGTH_BIT && at < LENGTH_BIT + LENGTH_WIDTH) {
            if (bit != (epc->length / 16U >> (LENGTH_BIT + LENGTH_WIDTH - 1 - at) & 1))
                return MAY_BE_FALSE;
        } else if (at < EPC_BIT || at - EPC_BIT >= epc->length) {
            possible = EITHER;
        } else if (bit != gen2_bits_get(epc, at - EPC_BIT, 1)) {
            return MAY_BE_FALSE;
        }
    }
    return possible;
}

bool gen2_filters_rule_out(const gen2_filter *filters, size_t count, const gen2_bits *epc)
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
        unsigned match = may_match(&filters[i], epc);
        flag = (match & MAY_BE_TRUE ? after[ACTIONS[filters[i].action].matching] : 0) |
               (match & MAY_BE_FALSE ? after[ACTIONS[filters[i].action].others] : 0);
    }
    return flag == MAY_BE_FALSE;
}
