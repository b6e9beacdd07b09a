/* Tells a reply from noise, from a collision, and from a match in the wrong place. */
#include "phy/sniff/reading.h"

#include "phy/sniff/onset.h"
#include "phy/sniff/sequence.h"

#include <complex.h>
#include <math.h>

#define EXTRA_PILOT_BITS 12 /* that TRext adds (6.3.1.3.2) */
#define ON_TIME_CYCLES 8    /* the span of T1 at the widest tolerance */
#define IDLE_CYCLES 17      /* of quiet on each side, which give the noise to a quarter */
#define MAX_ECHO_COST 9     /* a log-likelihood ratio: a right RN16 costs more once in 10,000 */

/* Against the amplitude of a cell. */
#define LEAST_PILOT 0.25F  /* midway between a pilot at half its level and none */
#define OPPOSITE_CELL 0.6F /* which noise that leaves a fit of 5 reaches once in 6,000 */

/* Ratios of powers. */
#define LEAST_SHORT_FIT 5  /* 1 cell in 80 is wrong: with no CRC, most such replies are right */
#define ECHOED_FIT 4       /* from which the reader's echo proves an RN16 */
#define CLEAR_EVIDENCE 40  /* of a preamble; noise reaches it with the probability exp(-40) */
#define LEAST_CONTRAST 2   /* of a cell to the quiet: noise fitted as a reply stays under it */
#define DOUBTED_CONTRAST 4 /* the same, when the preamble may be noise as well */
#define LEAST_PILOT_POWER (1 / 6.0F) /* against the preamble's rest: noise, at the least fit */
#define SPILL_CONTRAST 4             /* between two quiets; noise gives it under 1 time in 1,000 */
#define LESSER_BIAS 1.5F             /* the lesser of two such estimates is low by up to this */
#define LEAST_SIGNAL 0.15F           /* of a reply's own power; more than rings beside an edge */
#define COLLISION_CONTRAST 4         /* to the floor, which is itself known only to a half */
#define JITTER_NOISE 0.0125F         /* what a legal duty cycle and drift leave: 19 dB down */
#define EDGE_NOISE 0.7F              /* twice the variance of a step of 2 rounded to a sample */

static void locate(const gen2_reading *r)
{
    const gen2_track *track = r->track;
    const gen2_preamble *p = track->preamble;
    gen2_heard_reply *reply = r->reply;
    const size_t last = gen2_reading_steps(r) - 1, reach = p->known_steps - 2;
    const double *centres = track->centres, to_edge = p->coding == GEN2_FM0 ? 0 : 0.5;
    const double length = (centres[last] - centres[1]) / (double)(last - 1);
    reply->preamble = p;
    reply->view = r->baseband->view;
    reply->period = fmax(length / p->coding, 1);
    reply->start = centres[1] - (1 + to_edge) * (centres[1 + reach] - centres[1]) / (double)reach;
    reply->end = centres[last] + (1 + to_edge) * length;
    reply->turn = r->baseband->turn;
    reply->levels = gen2_track_levels(track, r->baseband, last + 1);
}

/* The variance that this power a sample gives a cell. */
static float in_a_cell(const gen2_reading *r, float power)
{
    return power / (float)(r->reply->period * r->reply->preamble->cycles_per_cell) /
           gen2_power(r->track->channel);
}

static float relative_power(const gen2_reading *r, gen2_span range)
{
    return in_a_cell(r, gen2_subcarrier_power(r->baseband, range, r->reply->period));
}

/* The noise in a cell, from the quiet on either side, into which another tag may spill. */
static float idle_noise(const gen2_reading *r)
{
    const gen2_heard_reply *reply = r->reply;
    const double period = reply->period, reach = IDLE_CYCLES * period;
    float before = relative_power(r, (gen2_span){reply->start - reach, reply->start - period});
    float after = relative_power(r, (gen2_span){reply->end + period / 2, reply->end + reach});
    if (!(before > 0 && after > 0))
        return before + after;
    if (before > SPILL_CONTRAST * after || after > SPILL_CONTRAST * before)
        return LESSER_BIAS * fminf(before, after);
    return (before + after) / 2;
}

/* The reader's ACK repeats the RN16, which settles bits that noise left open. */
static bool matches_echo(gen2_reading *r)
{
    const gen2_bits *echo = r->hint->echo;
    if (!echo || r->reply->bits.length != GEN2_RN16_BITS)
        return false;
    float cost = gen2_sequence_assume(r->track, &r->reply->bits);
    cost -= gen2_sequence_assume(r->track, echo);
    if (cost * r->amplitude / r->variance > MAX_ECHO_COST)
        return false;
    r->reply->bits = *echo;
    gen2_reading_measure(r);
    return true;
}

bool gen2_track_lacks_pilot(const gen2_track *track, const gen2_baseband *baseband, double period)
{
    const gen2_preamble *p = track->preamble;
    const unsigned cells = EXTRA_PILOT_BITS * p->cells_per_bit;
    if (!p->trext)
        return false;
    float sum = 0;
    for (size_t cell = 0; cell < cells; cell++)
        sum += (float)p->signs[cell] * crealf(track->cells[cell]);
    if (sum < LEAST_PILOT * (float)cells)
        return true;
    /* The tracker may have locked to noise there, which its power shows. */
    gen2_span extra = {track->centres[1], track->centres[EXTRA_PILOT_BITS - 2]};
    gen2_span rest = {track->centres[EXTRA_PILOT_BITS], track->centres[p->bits - 1]};
    return gen2_subcarrier_power(baseband, extra, period) <
           LEAST_PILOT_POWER * gen2_subcarrier_power(baseband, rest, period);
}

/* A match with signal before it is the end of a longer pilot, or the middle of another reply. */
static bool follows_signal(const gen2_reading *r)
{
    const gen2_heard_reply *reply = r->reply;
    const gen2_preamble *p = reply->preamble;
    gen2_span before = {reply->start - (EXTRA_PILOT_BITS - 1) * p->coding * reply->period,
                        reply->start};
    /* Just after a command there is no room for either, only for another tag's head start. */
    if ((before.min < 0 && r->hint->quiet_until > 0) || reply->fit < GEN2_CLEAN_FIT ||
        (p->trext && reply->crc_ok))
        return false;
    float noise = r->disturbance * (float)p->cycles_per_cell;
    return relative_power(r, before) * (float)p->cycles_per_cell - noise > LEAST_SIGNAL + noise / 2;
}

/* What one tag leaves unexplained: its jitter, and edges known only to the nearest sample. */
static float self_noise(const gen2_heard_reply *reply)
{
    const gen2_preamble *p = reply->preamble;
    float cell = (float)reply->period * (float)p->cycles_per_cell;
    return JITTER_NOISE +
           gen2_edges_a_bit(p) / (float)p->cells_per_bit * EDGE_NOISE / (cell * cell);
}

/* A match a whole bit early or late fits well but for a few cells of the preamble. */
static bool contradicts_preamble(const gen2_reading *r)
{
    const gen2_preamble *p = r->track->preamble;
    for (size_t cell = 0; cell < p->known_steps * p->cells_per_bit; cell++)
        if ((float)p->signs[cell] * crealf(r->track->cells[cell]) < -OPPOSITE_CELL * r->amplitude)
            return true;
    return false;
}

static gen2_verdict reject(gen2_heard_reply *reply, gen2_rejection rejection)
{
    reply->rejection = rejection;
    return rejection == GEN2_REJECT_CUT_REPLY ? GEN2_HEARD_CUT : GEN2_HEARD_GARBLE;
}

static bool is_cut(const gen2_reading *r)
{
    const gen2_track *track = r->track;
    return track->ran_out && track->steps <= track->signal_steps + GEN2_END_DOUBT_BITS &&
           (r->reply->has_crc || r->reply->bits.length < GEN2_RN16_BITS);
}

/* As a tag does when it runs out of power. The missing bits would pass for a second tag. */
static bool falls_silent(const gen2_reading *r)
{
    const gen2_track *track = r->track;
    return track->signal_steps + GEN2_END_DOUBT_BITS < gen2_reading_steps(r) &&
           relative_power(r, (gen2_span){track->centres[track->signal_steps + 1], r->reply->end}) *
                   (float)track->preamble->cycles_per_cell <
               LEAST_SIGNAL;
}

static gen2_verdict judge_rn16(const gen2_reading *r, bool whole)
{
    gen2_heard_reply *reply = r->reply;
    if (reply->collided && (!whole || reply->fit < GEN2_SURE_FIT))
        return reject(reply, GEN2_REJECT_COLLISION);
    if (!whole)
        return reject(reply, GEN2_REJECT_WRONG_LENGTH);
    if (reply->fit > GEN2_CLEAN_FIT)
        return r->hint->echo && reply->fit < GEN2_SURE_FIT ? GEN2_HEARD_FLAWED : GEN2_HEARD_SOUND;
    /* A weak one needs to be on time, and not contradicted by the reader. */
    if (reply->start > r->hint->quiet_until + ON_TIME_CYCLES * reply->period)
        return GEN2_HEARD_NOTHING;
    return r->hint->echo ? reject(reply, GEN2_REJECT_CONTRADICTED) : GEN2_HEARD_FLAWED;
}

/* With no CRC to vouch for them, bits must stand well clear of the noise. */
static gen2_verdict judge_unchecked(const gen2_reading *r, bool whole, bool echoed)
{
    gen2_heard_reply *reply = r->reply;
    const float power = r->amplitude * r->amplitude, idle = idle_noise(r);
    const bool floor_known = r->baseband->floors[r->baseband->view].weight > 0;
    const float floor = floor_known ? in_a_cell(r, gen2_noise_power(r->baseband)) : idle;
    reply->collided = r->disturbance > COLLISION_CONTRAST * floor + self_noise(reply) * power;
    if (echoed && reply->fit > GEN2_LEAST_FIT)
        return reply->fit > ECHOED_FIT && whole ? GEN2_HEARD_SOUND : GEN2_HEARD_FLAWED;
    if (contradicts_preamble(r))
        reply->fit = fminf(reply->fit, 1);
    const bool long_enough = reply->has_crc && reply->bits.length >= GEN2_MIN_CRC_REPLY_BITS;
    const bool faint = reply->fit < (long_enough ? GEN2_LEAST_FIT : LEAST_SHORT_FIT);
    const bool clear = r->evidence > CLEAR_EVIDENCE;
    if (power < (clear ? LEAST_CONTRAST : DOUBTED_CONTRAST) * fmaxf(idle, floor) ||
        (faint && !clear))
        return GEN2_HEARD_NOTHING;
    if (!whole && is_cut(r))
        return reject(reply, GEN2_REJECT_CUT_REPLY);
    if (!whole && clear && falls_silent(r)) {
        reply->collided = false;
        return reject(reply, GEN2_REJECT_WRONG_LENGTH);
    }
    if (faint)
        return reject(reply, reply->collided ? GEN2_REJECT_COLLISION : GEN2_REJECT_TOO_WEAK);
    if (!reply->has_crc)
        return judge_rn16(r, whole);
    if (long_enough)
        return GEN2_HEARD_FLAWED;
    return reject(reply, reply->collided ? GEN2_REJECT_COLLISION : GEN2_REJECT_WRONG_LENGTH);
}

gen2_verdict gen2_reading_judge(gen2_reading *r, bool whole)
{
    gen2_heard_reply *reply = r->reply;
    gen2_reading_measure(r);
    bool echoed = !reply->has_crc && matches_echo(r);
    locate(r);
    const float power = r->amplitude * r->amplitude;
    reply->snr = power * (float)reply->preamble->cells_per_bit / r->disturbance;
    reply->collided = false;
    if (follows_signal(r))
        return GEN2_HEARD_NOTHING;
    if (reply->crc_ok)
        return GEN2_HEARD_SOUND;
    return judge_unchecked(r, whole, echoed);
}
