/* Every combination of the greatest doubts is put to the CRC. The likeliest that passes is taken
 * only if no other that passes comes near it, and if the readings that were not tried are too
 * unlikely for one of them to be the true one. Costs are log-likelihood ratios. */
#include "phy/receive/crc_choice.h"

#include "phy/crc.h"

#include <math.h>

enum {
    MOST_DOUBTS = 10,
    CRC_BITS = 16,
};

/* That a reply passed as good is wrong. The sniffer allows the same. */
static const double MOST_RISK = 3e-5;
/* Line errors come in pairs, which the CRC's parity factor does not see. */
static const double CRC_MISS = 1.0 / 32768;
/* The odds of an error that the soft signs do not show, such as a slip of the clock. It also keeps
 * a strong reply that was sent with a wrong CRC from being mended. */
static const double HIDDEN_ERROR = 1e-3;
static const double NEGLIGIBLE_COST = 14;
static const double SURE_VARIANCE = 0.05; /* under it, no bit is in doubt */

typedef struct shortlist {
    double scale; /* from a doubt's margin to its cost */
    size_t fixed_bits;
    size_t count;
    gen2_doubt doubts[MOST_DOUBTS]; /* the greatest first */
    double untried;                 /* the summed odds of the rest */
} shortlist;

static double odds(const shortlist *list, double margin)
{
    return exp(-margin * list->scale);
}

static bool touches_first_bits(const gen2_doubt *doubt, size_t count)
{
    size_t later_bits = doubt->last_bit + 1 > count ? doubt->last_bit + 1 - count : 0;
    return later_bits < 32 && doubt->flips >> later_bits;
}

static void note_doubt(void *context, gen2_doubt doubt)
{
    shortlist *list = context;
    if (!(doubt.margin * list->scale < NEGLIGIBLE_COST))
        return;
    bool may_try = !touches_first_bits(&doubt, list->fixed_bits);
    for (size_t i = 0; may_try && i < list->count; i++) {
        gen2_doubt kept = list->doubts[i];
        if (doubt.margin < kept.margin) {
            list->doubts[i] = doubt;
            doubt = kept;
        }
    }
    if (may_try && list->count < MOST_DOUBTS)
        list->doubts[list->count++] = doubt;
    else
        list->untried += odds(list, doubt.margin);
}

static void flip(gen2_bits *bits, const gen2_doubt *doubt)
{
    for (uint32_t left = doubt->flips; left; left &= left - 1) {
        size_t index = doubt->last_bit - (size_t)__builtin_ctz(left);
        if (index < bits->length)
            bits->bytes[index / 8] ^= (uint8_t)(0x80 >> index % 8);
    }
}

/* 0 if the CRC is right. Flipping bits changes it by the same amount whatever the others are. */
static unsigned syndrome(const gen2_bits *bits)
{
    size_t covered = bits->length - (size_t)CRC_BITS;
    return gen2_crc16(bits, covered) ^ gen2_bits_get(bits, covered, CRC_BITS);
}

typedef struct choice {
    unsigned doubts; /* a bit set */
    double odds;     /* against the likeliest reading; 0 if none passes */
    double rivals;   /* the summed odds of the others that pass */
} choice;

static choice try_combinations(gen2_bits *bits, const shortlist *list)
{
    unsigned now = syndrome(bits), changes[MOST_DOUBTS];
    for (size_t i = 0; i < list->count; i++) {
        flip(bits, &list->doubts[i]);
        changes[i] = syndrome(bits) ^ now;
        flip(bits, &list->doubts[i]);
    }
    choice best = {.odds = now == 0};
    /* In Gray's order, where each step changes one doubt. */
    for (unsigned step = 1; step < 1U << list->count; step++) {
        now ^= changes[__builtin_ctz(step)];
        if (now)
            continue;
        unsigned doubts = step ^ step >> 1;
        double margin = 0;
        for (size_t i = 0; i < list->count; i++)
            margin += doubts >> i & 1 ? list->doubts[i].margin : 0;
        double its_odds = odds(list, margin);
        best.rivals += fmin(best.odds, its_odds);
        if (its_odds > best.odds)
            best = (choice){doubts, its_odds, best.rivals};
    }
    return best;
}

gen2_crc_verdict gen2_crc_choose(gen2_bit_decoder *decoder, double variance, size_t fixed_bits)
{
    gen2_bits *bits = &decoder->bits;
    bool right = gen2_crc16_ok(bits);
    if (variance < SURE_VARIANCE || bits->length <= CRC_BITS)
        return right ? GEN2_CRC_VOUCHES : GEN2_CRC_REFUSES;
    shortlist list = {.scale = 1 / variance, .fixed_bits = fixed_bits};
    gen2_bit_decoder_list_doubts(decoder, note_doubt, &list);
    choice best = try_combinations(bits, &list);
    double untried = HIDDEN_ERROR + expm1(list.untried);
    for (size_t i = 0; i < list.count; i++)
        untried *= 1 + odds(&list, list.doubts[i].margin);
    if (!(best.rivals + CRC_MISS * untried < MOST_RISK * best.odds))
        return right ? GEN2_CRC_TOO_WEAK : GEN2_CRC_REFUSES;
    for (size_t i = 0; i < list.count; i++)
        if (best.doubts >> i & 1)
            flip(bits, &list.doubts[i]);
    return GEN2_CRC_VOUCHES;
}
