/* Where a reply ends, and whether its CRC is to be believed. */
#include "phy/sniff/reading.h"

#include "phy/crc.h"
#include "phy/sniff/sequence.h"
#include "util/error.h"

#include <complex.h>
#include <math.h>

#define CRC_BITS 16
/* The chance that a frame passed as good is wrong. CRC-16 is worth 15 bits here, because line
 * errors come in pairs, which its parity factor does not see. */
#define MAX_RISK 3e-5
#define CRC_MISS (1.0 / 32768)
#define MAX_REPAIRS 4
/* Log-likelihood ratios. */
#define MAX_REPAIR_COST 8
#define NEGLIGIBLE_COST 12

static size_t bits_followed(const gen2_track *track)
{
    size_t bits = track->steps - track->preamble->known_steps;
    return bits < GEN2_MAX_BITS ? bits : GEN2_MAX_BITS;
}

/* The data bits before the signal stops. FM0's dummy bit may or may not fill its last cell. */
static size_t bits_signalled(const gen2_track *track)
{
    size_t steps = track->signal_steps - track->preamble->known_steps;
    return steps ? steps - 1 : 0;
}

void gen2_reading_measure(gen2_reading *r)
{
    const gen2_track *track = r->track;
    gen2_sequence_assume(r->track, &r->reply->bits);
    const size_t cells = gen2_reading_steps(r) * track->preamble->cells_per_bit;
    float count = 0, sum = 0, squares = 0, quadrature = 0;
    float kin_sum = 0, kin_squares = 0, kin_product = 0;
    for (size_t cell = 1; cell + 1 < cells; cell++) {
        if (!track->signs[cell])
            continue;
        /* A filter shrinks a cell by how many of its neighbours share its sign. */
        float sign = track->signs[cell], value = sign * crealf(track->cells[cell]) - 1;
        float kin = sign * (float)(track->signs[cell - 1] + track->signs[cell + 1]);
        count++;
        sum += value;
        squares += value * value;
        quadrature += cimagf(track->cells[cell]) * cimagf(track->cells[cell]);
        kin_sum += kin;
        kin_squares += kin * kin;
        kin_product += kin * value;
    }
    squares -= sum * sum / count;
    kin_squares -= kin_sum * kin_sum / count;
    kin_product -= kin_sum * sum / count;
    float filtered = kin_squares > 1 ? kin_product * kin_product / kin_squares : 0;
    r->amplitude = fmaxf(1 + sum / count, 1e-3F);
    r->variance = fmaxf(squares / (count - 1), 1e-8F);
    r->disturbance = fmaxf((squares - filtered + quadrature) / (count - 2), 1e-8F);
    r->reply->fit = r->amplitude * r->amplitude / r->variance;
}

static size_t least_margin(const float *margins, size_t count)
{
    size_t least = 0;
    for (size_t i = 1; i < count; i++)
        least = margins[i] < margins[least] ? i : least;
    return least;
}

/* Accepts the bits, or a close runner-up, if the CRC is right and unlikely to be so by chance: that
 * takes at least three errors, or two besides the one repaired. */
static bool passes_crc(gen2_reading *r, bool may_repair)
{
    gen2_bits *bits = &r->reply->bits;
    const size_t count = bits->length;
    bool right = gen2_crc16_ok(bits);
    if (count < GEN2_MIN_CRC_REPLY_BITS || (!right && !may_repair))
        return false;
    gen2_reading_measure(r);
    if (right && r->reply->fit > GEN2_SURE_FIT)
        return true;
    float margins[GEN2_MAX_BITS];
    gen2_sequence_margins(r->track, count, margins);
    const float scale = r->amplitude / r->variance;
    double errors = 0;
    for (size_t i = 0; i < count; i++)
        errors += margins[i] * scale < NEGLIGIBLE_COST ? 1 / (1 + expf(margins[i] * scale)) : 0;
    /* A Miller error shows in the margins of two bits. */
    errors /= r->track->preamble->cells_per_bit;
    double risk = CRC_MISS * exp(fmin(errors, 50)) * errors * errors / 2;
    if (right)
        return risk * errors / 3 < MAX_RISK;
    for (unsigned i = 0; i < MAX_REPAIRS * r->track->preamble->cells_per_bit; i++) {
        size_t weakest = least_margin(margins, count);
        double cost = margins[weakest] * scale;
        if (cost > MAX_REPAIR_COST || risk * exp(cost) > MAX_RISK)
            break;
        gen2_bits other;
        gen2_sequence_runner_up(r->track, count, weakest, &other);
        if (gen2_crc16_ok(&other)) {
            *bits = other;
            return true;
        }
        margins[weakest] = INFINITY;
    }
    return false;
}

static bool passes_crc_where_signal_stops(gen2_reading *r)
{
    static const int OFFSETS[] = {0, 1, -1, 2, -2};
    for (size_t i = 0; i < GEN2_COUNT(OFFSETS); i++) {
        ptrdiff_t count = (ptrdiff_t)bits_signalled(r->track) + OFFSETS[i];
        if (count < GEN2_MIN_CRC_REPLY_BITS || count > (ptrdiff_t)bits_followed(r->track))
            continue;
        gen2_sequence_detect(r->track, count, &r->reply->bits);
        if (passes_crc(r, false))
            return true;
    }
    return false;
}

/* After a Challenge, a tag may follow its EPC with a response that has a CRC of its own. */
static void take_second_block(gen2_reading *r)
{
    const size_t first = r->reply->bits.length, signalled = bits_signalled(r->track);
    for (size_t count = signalled; count <= signalled + 1; count++) {
        gen2_bits whole, second = {0};
        if (count <= first + CRC_BITS || count > bits_followed(r->track))
            continue;
        gen2_sequence_detect(r->track, count, &whole);
        if (gen2_bits_append_range(&second, &whole, first, count - first) &&
            gen2_crc16_ok(&second) &&
            gen2_crc16(&whole, first - CRC_BITS) ==
                gen2_bits_get(&whole, first - CRC_BITS, CRC_BITS)) {
            r->reply->bits = whole;
            return;
        }
    }
}

bool gen2_reading_decide(gen2_reading *r, bool may_repair)
{
    const gen2_length_rule *rule = &r->hint->rule;
    gen2_heard_reply *reply = r->reply;
    const size_t followed = bits_followed(r->track), signalled = bits_signalled(r->track);
    gen2_sequence_detect(r->track, followed, &reply->bits);
    size_t length = rule->length ? rule->length(rule->context, &reply->bits) : 0;
    if (!rule->length && signalled + 1 >= GEN2_RN16_BITS && signalled <= GEN2_RN16_BITS + 1)
        length = GEN2_RN16_BITS;
    bool ruled = length && length <= followed;
    bool stops_there = ruled && signalled + GEN2_END_DOUBT_BITS >= length &&
                       signalled <= length + GEN2_END_DOUBT_BITS;
    reply->has_crc = length != GEN2_RN16_BITS;
    reply->crc_ok = false;
    if (ruled) {
        gen2_sequence_detect(r->track, length, &reply->bits);
        reply->crc_ok = reply->has_crc && passes_crc(r, may_repair && stops_there);
    }
    if (reply->crc_ok && !stops_there)
        take_second_block(r);
    if (reply->crc_ok || stops_there)
        return true;
    if (passes_crc_where_signal_stops(r))
        return reply->has_crc = reply->crc_ok = true;
    if (reply->has_crc || !ruled)
        length = signalled < followed ? signalled : followed;
    gen2_sequence_detect(r->track, length, &reply->bits);
    return false;
}
