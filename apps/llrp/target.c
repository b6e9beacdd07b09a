#include "apps/llrp/target.h"

#include <string.h>

#define WORDS_BEFORE_EPC 2

static bool bit_of(const uint8_t *bytes, size_t index)
{
    return bytes[index / 8] >> (7 - index % 8) & 1;
}

/* The words that hold the bits under the mask; none if it has no 1. */
static llrp_excerpt span_of(const llrp_node *target)
{
    llrp_excerpt span = {.bank = (gen2_bank)llrp_get(target, "MB")};
    const uint8_t *mask = llrp_bytes(target, "TagMask");
    size_t pointer = llrp_get(target, "Pointer"), bits = llrp_get(target, "TagMask");
    for (size_t i = 0; i < bits; i++) {
        unsigned word = (unsigned)((pointer + i) / 16);
        if (!bit_of(mask, i))
            continue;
        if (!span.words)
            span.first_word = word;
        span.words = word - span.first_word + 1;
    }
    return span;
}

static bool covers(const llrp_excerpt *known, const llrp_excerpt *span)
{
    bool same = known->first_word == span->first_word && known->words == span->words;
    bool within = known->first_word <= span->first_word &&
                  known->first_word + known->words >= span->first_word + span->words;
    return known->bank == span->bank && (known->readable ? within : same);
}

static bool passes(const llrp_node *target, const llrp_excerpt *known)
{
    const uint8_t *mask = llrp_bytes(target, "TagMask"), *data = llrp_bytes(target, "TagData");
    size_t pointer = llrp_get(target, "Pointer"), bits = llrp_get(target, "TagMask");
    bool matches = true;
    for (size_t i = 0; i < bits; i++)
        if (bit_of(mask, i))
            matches &=
                bit_of(data, i) == bit_of(known->bytes, pointer + i - 16 * known->first_word);
    return known->readable && matches == llrp_get(target, "Match");
}

/* The start of the EPC bank, as the tag's reply shows it. */
static llrp_excerpt heard_in(const llrp_sighting *sighting)
{
    llrp_excerpt heard = {.bank = GEN2_BANK_EPC,
                          .words = WORDS_BEFORE_EPC + sighting->epc_bits / 16,
                          .readable = true,
                          .bytes = {sighting->crc >> 8, sighting->crc & 0xFF, sighting->pc >> 8,
                                    sighting->pc & 0xFF}};
    memcpy(heard.bytes + 2 * WORDS_BEFORE_EPC, sighting->epc, sighting->epc_bits / 8);
    return heard;
}

llrp_fit llrp_fit_of(const llrp_node *spec, const llrp_sighting *sighting, llrp_excerpts *excerpts)
{
    llrp_excerpt heard = heard_in(sighting);
    llrp_fit fit = LLRP_FITS;
    const llrp_node *target = llrp_find(spec, LLRP_TARGET_TAG);
    for (size_t i = 0; target; i++, target = llrp_next(target)) {
        llrp_excerpt span = span_of(target);
        const llrp_excerpt *known = covers(&heard, &span) ? &heard : &excerpts->read[i];
        if (!span.words)
            continue;
        if (!covers(known, &span)) {
            fit = LLRP_MAY_FIT;
            excerpts->wanted = span;
            excerpts->wanted_for = i;
        } else if (!passes(target, known)) {
            return LLRP_DOES_NOT_FIT;
        }
    }
    return fit;
}

bool llrp_takes_every_tag(const llrp_node *spec)
{
    const llrp_node *first = llrp_find(spec, LLRP_TARGET_TAG), *second = llrp_next(first);
    return !span_of(first).words && !span_of(second).words;
}
