#include "phy/sniffer/reply_decoder.h"

#include "phy/crc.h"
#include "phy/error.h"
#include "phy/sniffer/onset.h"
#include "phy/sniffer/sequence.h"

#include <complex.h>
#include <math.h>

#define MIN_CRC_REPLY_BITS 21
#define EXTRA_PILOT_BITS 12
#define ON_TIME_CYCLES 8
#define IDLE_CYCLES 17
#define END_DOUBT_BITS 3 /* in where a weak reply stops */

/* The chance that a frame passed as good is wrong. CRC-16 is worth 15 bits here, because line
 * errors come in pairs, which its parity factor does not see. */
#define MAX_RISK 3e-5
#define CRC_MISS (1.0 / 32768)
#define MAX_REPAIRS 4
#define MAX_ECHO_COST 9

/* Power ratios of a cell to its noise. */
#define SURE_FIT 20.0F /* no bit can be wrong */
#define LEAST_SHORT_FIT 5
#define CLEAR_EVIDENCE 40 /* of a preamble, which noise does not reach */
#define LEAST_CONTRAST 2
#define COLLISION_CONTRAST 4
#define JITTER_NOISE 0.02F

#define STEADY_CHANNEL_BITS 40
#define RESTLESS_CHANNEL_BITS 8

static const double AGILITIES[] = {1, 30, 0.1};

typedef struct decoder {
    gen2_track *track;
    const gen2_baseband *baseband;
    const gen2_reply_hint *hint;
    gen2_heard_reply *reply;
    float evidence;    /* of the preamble */
    float amplitude;   /* of the cells */
    float variance;    /* of their real parts */
    float disturbance; /* the complex variance, less what the receiver's filter explains */
} decoder;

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

static size_t steps_of(const decoder *d)
{
    return d->track->preamble->known_steps + d->reply->bits.length;
}

/* Measures the cells against the reply's bits. */
static void measure(decoder *d)
{
    const gen2_track *track = d->track;
    gen2_sequence_assume(d->track, &d->reply->bits);
    const size_t cells = steps_of(d) * track->preamble->cells_per_bit;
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
    d->amplitude = fmaxf(1 + sum / count, 1e-3F);
    d->variance = fmaxf(squares / (count - 1), 1e-8F);
    d->disturbance = fmaxf((squares - filtered + quadrature) / (count - 2), 1e-8F);
    d->reply->fit = d->amplitude * d->amplitude / d->variance;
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
static bool passes_crc(decoder *d, bool may_repair)
{
    gen2_bits *bits = &d->reply->bits;
    const size_t count = bits->length;
    bool right = gen2_crc16_ok(bits);
    if (count < MIN_CRC_REPLY_BITS || (!right && !may_repair))
        return false;
    measure(d);
    if (right && d->reply->fit > SURE_FIT)
        return true;
    float margins[GEN2_MAX_BITS];
    gen2_sequence_margins(d->track, count, margins);
    const float scale = d->amplitude / d->variance;
    double errors = 0;
    for (size_t i = 0; i < count; i++)
        errors += margins[i] * scale < 12 ? 1 / (1 + expf(margins[i] * scale)) : 0;
    /* A Miller error shows in the margins of two bits. */
    errors /= d->track->preamble->cells_per_bit;
    double risk = CRC_MISS * exp(fmin(errors, 50)) * errors * errors / 2;
    if (right)
        return risk * errors / 3 < MAX_RISK;
    for (unsigned i = 0; i < MAX_REPAIRS * d->track->preamble->cells_per_bit; i++) {
        size_t weakest = least_margin(margins, count);
        double cost = margins[weakest] * scale;
        if (cost > 8 || risk * exp(cost) > MAX_RISK)
            break;
        gen2_bits other;
        gen2_sequence_runner_up(d->track, count, weakest, &other);
        if (gen2_crc16_ok(&other)) {
            *bits = other;
            return true;
        }
        margins[weakest] = INFINITY;
    }
    return false;
}

static bool passes_crc_where_signal_stops(decoder *d)
{
    static const int OFFSETS[] = {0, 1, -1, 2, -2};
    for (size_t i = 0; i < GEN2_COUNT(OFFSETS); i++) {
        ptrdiff_t count = (ptrdiff_t)bits_signalled(d->track) + OFFSETS[i];
        if (count < MIN_CRC_REPLY_BITS || count > (ptrdiff_t)bits_followed(d->track))
            continue;
        gen2_sequence_detect(d->track, count, &d->reply->bits);
        if (passes_crc(d, false))
            return true;
    }
    return false;
}

/* After a Challenge, a tag may follow its EPC with a response that has a CRC of its own. */
static void take_second_block(decoder *d)
{
    const size_t first = d->reply->bits.length, signalled = bits_signalled(d->track);
    for (size_t count = signalled; count <= signalled + 1; count++) {
        gen2_bits whole, second = {0};
        if (count <= first + GEN2_RN16_BITS || count > bits_followed(d->track))
            continue;
        gen2_sequence_detect(d->track, count, &whole);
        if (gen2_bits_append_range(&second, &whole, first, count - first) &&
            gen2_crc16_ok(&second) &&
            gen2_crc16(&whole, first - 16) == gen2_bits_get(&whole, first - 16, 16)) {
            d->reply->bits = whole;
            return;
        }
    }
}

/* Decides the reply's length and bits. Returns false if it is not all there. */
static bool read_bits(decoder *d, bool may_repair)
{
    const gen2_length_rule *rule = &d->hint->rule;
    gen2_heard_reply *reply = d->reply;
    const size_t followed = bits_followed(d->track), signalled = bits_signalled(d->track);
    gen2_sequence_detect(d->track, followed, &reply->bits);
    size_t length = rule->length ? rule->length(rule->context, &reply->bits) : 0;
    if (!rule->length && signalled + 1 >= GEN2_RN16_BITS && signalled <= GEN2_RN16_BITS + 1)
        length = GEN2_RN16_BITS;
    bool ruled = length && length <= followed;
    bool stops_there =
        ruled && signalled + END_DOUBT_BITS >= length && signalled <= length + END_DOUBT_BITS;
    reply->has_crc = length != GEN2_RN16_BITS;
    reply->crc_ok = false;
    if (ruled) {
        gen2_sequence_detect(d->track, length, &reply->bits);
        reply->crc_ok = reply->has_crc && passes_crc(d, may_repair && stops_there);
    }
    if (reply->crc_ok && !stops_there)
        take_second_block(d);
    if (reply->crc_ok || stops_there)
        return true;
    if (passes_crc_where_signal_stops(d))
        return reply->has_crc = reply->crc_ok = true;
    if (reply->has_crc || !ruled)
        length = signalled < followed ? signalled : followed;
    gen2_sequence_detect(d->track, length, &reply->bits);
    return false;
}

static void locate(const decoder *d)
{
    const gen2_track *track = d->track;
    const gen2_preamble *p = track->preamble;
    gen2_heard_reply *reply = d->reply;
    const size_t last = steps_of(d) - 1, reach = p->known_steps - 2;
    const double *centres = track->centres, to_edge = p->coding == GEN2_FM0 ? 0 : 0.5;
    const double length = (centres[last] - centres[1]) / (double)(last - 1);
    reply->preamble = p;
    reply->view = d->baseband->view;
    reply->period = fmax(length / p->coding, 1);
    reply->start = centres[1] - (1 + to_edge) * (centres[1 + reach] - centres[1]) / (double)reach;
    reply->end = centres[last] + (1 + to_edge) * length;
    reply->turn = d->baseband->turn;
    reply->channel = track->channel;
    reply->step = 2 * gen2_track_level(track, d->baseband, last + 1);
    reply->carrier = gen2_baseband_carrier(d->baseband, reply->start - (double)d->baseband->block);
}

/* The variance that this power a sample gives a cell. */
static float in_a_cell(const decoder *d, float power)
{
    return power / (float)(d->reply->period * d->reply->preamble->cycles_per_cell) /
           gen2_power(d->track->channel);
}

static float relative_power(const decoder *d, gen2_span range)
{
    return in_a_cell(d, gen2_subcarrier_power(d->baseband, range, d->reply->period));
}

/* The noise in a cell, from the quiet on either side of the reply. Another tag may spill into that.
 */
static float idle_noise(const decoder *d)
{
    const gen2_heard_reply *reply = d->reply;
    const double period = reply->period, reach = IDLE_CYCLES * period;
    float before = relative_power(d, (gen2_span){reply->start - reach, reply->start - period});
    float after = relative_power(d, (gen2_span){reply->end + period / 2, reply->end + reach});
    if (!(before > 0 && after > 0))
        return before + after;
    if (before > 4 * after || after > 4 * before)
        return 1.5F * fminf(before, after);
    return (before + after) / 2;
}

/* The reader's ACK repeats the RN16, which settles bits that noise left open. */
static bool matches_echo(decoder *d)
{
    const gen2_bits *echo = d->hint->echo;
    if (!echo || d->reply->bits.length != GEN2_RN16_BITS)
        return false;
    float cost = gen2_sequence_assume(d->track, &d->reply->bits);
    cost -= gen2_sequence_assume(d->track, echo);
    if (cost * d->amplitude / d->variance > MAX_ECHO_COST)
        return false;
    d->reply->bits = *echo;
    measure(d);
    return true;
}

/* The two pilots end alike, so the wrong one can match, with the wrong start. */
static bool lacks_its_pilot(const gen2_track *track, const gen2_baseband *baseband, double period)
{
    const gen2_preamble *p = track->preamble;
    const unsigned cells = EXTRA_PILOT_BITS * p->cells_per_bit;
    if (!p->trext)
        return false;
    float sum = 0;
    for (size_t cell = 0; cell < cells; cell++)
        sum += (float)p->signs[cell] * crealf(track->cells[cell]);
    if (sum < 0.25F * (float)cells)
        return true;
    /* The tracker may have locked to noise there, which its power shows. */
    gen2_span extra = {track->centres[1], track->centres[EXTRA_PILOT_BITS - 2]};
    gen2_span rest = {track->centres[EXTRA_PILOT_BITS], track->centres[p->bits - 1]};
    return gen2_subcarrier_power(baseband, extra, period) <
           gen2_subcarrier_power(baseband, rest, period) / 6;
}

/* A match with signal before it is the end of a longer pilot, or the middle of another reply. */
static bool follows_signal(const decoder *d)
{
    const gen2_heard_reply *reply = d->reply;
    const gen2_preamble *p = reply->preamble;
    gen2_span before = {reply->start - (EXTRA_PILOT_BITS - 1) * p->coding * reply->period,
                        reply->start};
    /* Just after a command there is no room for either, only for another tag's head start. */
    if ((before.min < 0 && d->hint->quiet_until > 0) || reply->fit < GEN2_CLEAN_FIT ||
        (p->trext && reply->crc_ok))
        return false;
    float noise = d->disturbance * (float)p->cycles_per_cell;
    return relative_power(d, before) * (float)p->cycles_per_cell - noise > 0.15F + noise / 2;
}

/* What one tag leaves unexplained: its jitter, and edges known only to the nearest sample. */
static float self_noise(const gen2_heard_reply *reply)
{
    const gen2_preamble *p = reply->preamble;
    float cell = (float)reply->period * (float)p->cycles_per_cell;
    return JITTER_NOISE + gen2_edges_a_bit(p) / (float)p->cells_per_bit / (2 * cell * cell);
}

/* A match a whole bit early or late fits well but for a few cells of the preamble. */
static bool gainsays_preamble(const decoder *d)
{
    const gen2_preamble *p = d->track->preamble;
    for (size_t cell = 0; cell < p->known_steps * p->cells_per_bit; cell++)
        if ((float)p->signs[cell] * crealf(d->track->cells[cell]) < -0.6F * d->amplitude)
            return true;
    return false;
}

/* With no CRC to vouch for them, bits must stand well clear of the noise. */
static gen2_verdict judge_unchecked(const decoder *d, bool whole, bool echoed)
{
    gen2_heard_reply *reply = d->reply;
    const gen2_track *track = d->track;
    const float power = d->amplitude * d->amplitude, idle = idle_noise(d);
    const bool floor_known = d->baseband->floors[d->baseband->view].weight > 0;
    const float floor = floor_known ? in_a_cell(d, gen2_noise_power(d->baseband)) : idle;
    reply->collided = d->disturbance > COLLISION_CONTRAST * floor + self_noise(reply) * power;
    if (echoed && reply->fit > GEN2_LEAST_FIT)
        return reply->fit > GEN2_CLEAN_FIT / 2 && whole ? GEN2_HEARD_SOUND : GEN2_HEARD_FLAWED;
    if (gainsays_preamble(d))
        reply->fit = fminf(reply->fit, 1);
    const bool long_enough = reply->has_crc && reply->bits.length >= MIN_CRC_REPLY_BITS;
    const float least_fit = long_enough ? GEN2_LEAST_FIT : LEAST_SHORT_FIT;
    const float least_contrast = d->evidence > CLEAR_EVIDENCE ? LEAST_CONTRAST : 2 * LEAST_CONTRAST;
    if (power < least_contrast * fmaxf(idle, floor) ||
        (reply->fit < least_fit && d->evidence < CLEAR_EVIDENCE))
        return GEN2_HEARD_NOTHING;
    if (!whole && track->ran_out && track->steps <= track->signal_steps + END_DOUBT_BITS &&
        (reply->has_crc || reply->bits.length < GEN2_RN16_BITS))
        return GEN2_HEARD_CUT;
    if (reply->fit < least_fit)
        return GEN2_HEARD_GARBLE;
    if (reply->has_crc)
        return long_enough ? GEN2_HEARD_FLAWED : GEN2_HEARD_GARBLE;
    if (!whole || (reply->collided && reply->fit < SURE_FIT))
        return GEN2_HEARD_GARBLE;
    if (reply->fit > GEN2_CLEAN_FIT)
        return d->hint->echo && reply->fit < SURE_FIT ? GEN2_HEARD_FLAWED : GEN2_HEARD_SOUND;
    /* A weak RN16 needs to be on time, and not gainsaid by the reader. */
    if (reply->start > d->hint->quiet_until + ON_TIME_CYCLES * reply->period)
        return GEN2_HEARD_NOTHING;
    return d->hint->echo ? GEN2_HEARD_GARBLE : GEN2_HEARD_FLAWED;
}

static gen2_verdict judge(decoder *d, bool whole)
{
    gen2_heard_reply *reply = d->reply;
    measure(d);
    bool echoed = !reply->has_crc && matches_echo(d);
    locate(d);
    const float power = d->amplitude * d->amplitude;
    reply->snr = power * (float)reply->preamble->cells_per_bit / d->disturbance;
    reply->collided = false;
    if (follows_signal(d))
        return GEN2_HEARD_NOTHING;
    if (reply->crc_ok)
        return GEN2_HEARD_SOUND;
    return judge_unchecked(d, whole, echoed);
}

bool gen2_reply_is_plainly_cut(const gen2_heard_reply *reply)
{
    return reply->verdict == GEN2_HEARD_CUT && reply->fit > SURE_FIT;
}

/* Whether a reading is cut or flawed says nothing about which of two is right. */
static gen2_verdict rank(const gen2_heard_reply *reply)
{
    return reply->verdict == GEN2_HEARD_CUT ? GEN2_HEARD_FLAWED : reply->verdict;
}

void gen2_reply_keep_better(const gen2_heard_reply *reply, gen2_heard_reply *best)
{
    if (rank(reply) > rank(best) ||
        (rank(reply) == rank(best) && reply->verdict != GEN2_HEARD_NOTHING &&
         (reply->crc_ok || reply->fit > best->fit)))
        *best = *reply;
}

void gen2_reply_decode_at(gen2_track *track, const gen2_baseband *baseband,
                          const gen2_acquisition *acquisition, const gen2_reply_hint *hint,
                          gen2_heard_reply *best)
{
    gen2_heard_reply reply = {0};
    decoder d = {.track = track,
                 .baseband = baseband,
                 .hint = hint,
                 .reply = &reply,
                 .evidence = acquisition->evidence};
    for (size_t attempt = 0; attempt < GEN2_COUNT(AGILITIES); attempt++) {
        /* Only a CRC can tell a channel that is followed closely from one that follows the noise.
         */
        bool restless = AGILITIES[attempt] > 1 && hint->usual_bits > 2 * GEN2_RN16_BITS;
        gen2_tag_model model = {hint->usual_bits, AGILITIES[attempt],
                                restless ? RESTLESS_CHANNEL_BITS : STEADY_CHANNEL_BITS};
        gen2_track_follow(track, baseband, acquisition, model, GEN2_RN16_BITS);
        if (!attempt && lacks_its_pilot(track, baseband, acquisition->period))
            return;
        reply.verdict = judge(&d, read_bits(&d, false));
        gen2_reply_keep_better(&reply, best);
        if (reply.verdict == GEN2_HEARD_SOUND && (reply.crc_ok || reply.fit > SURE_FIT))
            return;
        if (gen2_reply_is_plainly_cut(&reply))
            return;
        if (reply.bits.length < GEN2_RN16_BITS)
            continue;
        model.bits = reply.bits.length;
        size_t steps = steps_of(&d) + (reply.preamble->coding != GEN2_FM0);
        gen2_track_refine(track, baseband, steps < track->steps ? steps : track->steps, model);
        reply.verdict = judge(&d, read_bits(&d, true));
        gen2_reply_keep_better(&reply, best);
        if (best->verdict == GEN2_HEARD_SOUND || reply.verdict == GEN2_HEARD_CUT ||
            (reply.collided && reply.fit < GEN2_LEAST_FIT))
            return;
    }
}
